"""A real PostgreSQL server of the tests' own, on a socket in a private folder."""

import contextlib
import itertools
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from support.hubs import wait_until
from support.programs import SYSTEM, program


def _copy_programs(folder):
    """Copies the server, with the unpacked libraries that it links. Returns its launchers."""
    root = SYSTEM / "root"
    programs = [*root.glob("usr/lib/postgresql/*/bin/*")]
    libraries = {"LD_LIBRARY_PATH": ":".join(map(str, root.glob("**/lib/*-linux-*")))}
    linked = subprocess.run(["ldd", *programs], env=os.environ | libraries, capture_output=True)
    files = {Path(os.fsdecode(path)) for path in re.findall(rb"=> (.+) \(", linked.stdout)}
    files |= {*programs, *root.glob("usr/lib/postgresql/*/lib/*.so"), *SYSTEM.glob("bin/*")}
    for file in files:
        if file.is_relative_to(SYSTEM) and file.name != "llvmjit.so":
            copy = folder / file.relative_to(SYSTEM)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
    shutil.copytree(root / "usr/share/postgresql", folder / "root/usr/share/postgresql")
    return folder / "bin"


class Postgres:
    def __init__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="yure-pg-", dir="/tmp"))
        self._user, self._programs = None, Path(program("postgres")).parent
        if os.geteuid() == 0:
            # It refuses to run as root, and another user may be unable to enter the checkout.
            self._user, self._programs = "nobody", _copy_programs(self._folder)
            subprocess.run(["chown", "-R", self._user, self._folder], check=True)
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

    def _run(self, name, *args):
        return subprocess.Popen(
            [self._programs / name, "-D", self._folder / "data", *args],
            user=self._user,
            cwd=self._folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
