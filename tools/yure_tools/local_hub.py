"""A hub on a free loopback port, for the demos. It is run through its command line."""

import json
import subprocess
import sys
import urllib.request
from pathlib import Path
from typing import Any, Self

from yure.errors import YureError
from yure.wording.notes import note

_COMMAND = (sys.executable, "-m", "yure_tools", "hub")


class LocalHub:
    """Starts with an empty database in `folder` and one admin, and stops with the block."""

    def __init__(self, folder: Path) -> None:
        self.database = folder / "hub.sqlite"
        self.login = "demo"
        self.password = ""
        self.url = ""
        self._key = ""
        self._server: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        self.database.parent.mkdir(parents=True, exist_ok=True)
        for suffix in ("", "-wal", "-shm"):
            Path(f"{self.database}{suffix}").unlink(missing_ok=True)
        made = self.run("user", self.login, "--role", "admin", "--generate", "--json")
        self.password = json.loads(made)["password"]
        serve = [*_COMMAND, "serve", "--port", "0", "--db", str(self.database)]
        self._key = self.run("key", self.login).strip()
        self._server = subprocess.Popen(serve, stdout=subprocess.PIPE, text=True)
        assert self._server.stdout
        self.url = self._server.stdout.readline().strip()
        if not self.url:
            raise YureError(note("commands.hub_not_started"))
        return self

    def __exit__(self, *error: object) -> None:
        if self._server:
            self._server.terminate()
            self._server.communicate()

    def tokens(self, count: int = 1) -> list[str]:
        return self.run("token", "--count", str(count)).split()

    def houses(self) -> list[dict[str, Any]]:
        """The first thousand, worst first, as GET /v1/houses gives them."""
        return list(self.call("/v1/houses?limit=1000")["houses"])

    def call(self, path: str, body: object = None) -> Any:
        """The API's answer; with a body, to a POST."""
        headers = {"Authorization": f"Bearer {self._key}"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=60) as response:
            return json.load(response)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Until the hub stops. False if the time runs out first."""
        try:
            return self._server is None or self._server.wait(timeout_s) is not None
        except subprocess.TimeoutExpired:
            return False

    def run(self, *args: str) -> str:
        """What a `yure hub` command prints."""
        command = [*_COMMAND, *args, "--db", str(self.database)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise YureError(done.stderr.strip().rpartition("\n")[2].removeprefix("yure: "))
        return done.stdout
