"""A real PostgreSQL server of the tests' own, on a socket in a private folder."""

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from support.hubs import wait_until


class Postgres:
    def __init__(self):
        found = sorted(
            Path("/usr/lib/postgresql").glob("*/bin"), key=lambda p: float(p.parent.name)
        )
        assert found, "PostgreSQL is missing; `make test` installs it"
        self._programs = found[-1]
        # It refuses to run as root, and could not enter root's tmp_path.
        self._user = "postgres" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="yure-pg-", dir="/tmp"))
        if self._user:
            shutil.chown(self._folder, self._user)
        self._numbers = itertools.count()
        options = ("-U", "yure", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync")
        assert self._run("initdb", *options).wait() == 0
        self.start()

    def start(self):
        self._server = self._run("postgres", "-k", self._folder, "-c", "listen_addresses=")
        wait_until(self._answers)

    def kill(self):
        """As a crash would: no process of it gets to write anything more."""
        pid = self._server.pid
        self._server.send_signal(signal.SIGSTOP)  # or it would start new ones meanwhile
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        for child in [*map(int, children), pid]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        self._server.wait()

    def close(self):
        self._server.send_signal(signal.SIGQUIT)
        self._server.wait()
        shutil.rmtree(self._folder)

    def new_database(self):
        name = f"hub{next(self._numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://yure@/{name}?host={self._folder}"

    def _answers(self):
        if self._server.poll() is not None:  # processes of the killed one still held its memory
            self._server = self._run(*self._server.args[:1], *self._server.args[3:])
        try:
            psycopg.connect(self._url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def _run(self, program, *args):
        return subprocess.Popen(
            [self._programs / program, "-D", self._folder / "data", *args],
            user=self._user,
            cwd=self._folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
