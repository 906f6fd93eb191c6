"""Starts the servers under test, and reads their CPU time."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from yure.errors import YureError
from yure_hub.store.database import Database


@contextmanager
def server(module: str, *args: str) -> Iterator[tuple[str, int]]:
    """Gives its address and its process."""
    command = [sys.executable, "-m", module, *args]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            url = process.stdout.readline().strip()
            if not url:
                raise YureError(f"{module} did not start")
            httpx.get(f"{url}/healthz", timeout=120, trust_env=False)
            wait_until_idle(process.pid)  # one worker has answered; the others may still import
            yield url, process.pid
        finally:
            process.terminate()


def wait_until_idle(pid: int) -> None:
    for _ in range(60):
        before_s = cpu_s(pid)
        time.sleep(0.5)
        if cpu_s(pid) - before_s < 0.05:
            return


def database_process(db: Database) -> int | None:
    """PostgreSQL's first, if it runs on this machine."""
    with db.read() as connection, suppress(OSError):
        if connection.dialect.name == "postgresql":
            pid = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar_one()
            if "postgres" in Path(f"/proc/{pid}/comm").read_text():
                return int(_stat(pid)[1])
    return None


def cpu_s(pid: int | None) -> float:
    """Of a process and all its descendants, living or ended."""
    if pid is None:
        return 0.0
    try:
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        own_s = sum(map(int, _stat(pid)[11:15])) / os.sysconf("SC_CLK_TCK")
    except OSError:
        return 0.0
    return own_s + sum(cpu_s(int(child)) for child in children)


def _stat(pid: int) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
