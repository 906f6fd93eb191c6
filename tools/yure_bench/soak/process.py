"""`yure node` as a real process, for the tests and the benchmark."""

import re
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any, Self

import tomli_w


class NodeProcess:
    """`table` becomes the node.toml in `folder`, which also gets the state folder."""

    def __init__(self, folder: Path, table: dict[str, Any], env: dict[str, str] | None = None):
        folder.mkdir(parents=True, exist_ok=True)
        config = folder / "node.toml"
        defaults = {"state": "state", "http": {"port": 0}, "time": {"chrony": False}}
        config.write_text(tomli_w.dumps(defaults | table), encoding="utf-8")
        self.state = folder / "state"
        self.lines: list[tuple[float, str]] = []  # the log, with the UTC at which each line came
        self._news = threading.Condition()
        self._ended = False
        command = [sys.executable, "-m", "yure_tools", "node", "--config", str(config)]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env)
        threading.Thread(target=self._read_log, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    @property
    def port(self) -> int:
        return int(self.wait_for(r"listens on .* port (\d+)")[1][1])

    def wait_for(self, pattern: str, timeout_s: float = 120.0) -> tuple[float, re.Match[str]]:
        """The first line of the log that matches, and when it came."""

        def first() -> tuple[float, re.Match[str]] | None:
            found = ((at_s, re.search(pattern, line)) for at_s, line in self.lines)
            return next(((at_s, match) for at_s, match in found if match), None)

        with self._news:
            self._news.wait_for(lambda: first() or self._ended, timeout_s)
            if found := first():
                return found
        log = "".join(line for _, line in self.lines)
        raise TimeoutError(f"the node never logged {pattern!r}:\n{log}")

    def stop(self) -> int:
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def _read_log(self) -> None:
        assert self.process.stderr
        with self.process.stderr as log:
            for line in log:
                with self._news:
                    self.lines.append((time.time(), line))
                    self._news.notify_all()
        with self._news:
            self._ended = True
            self._news.notify_all()
