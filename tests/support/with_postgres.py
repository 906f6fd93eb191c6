"""Runs a command with `--db` and the URL of a server of its own, set up as a hub's should be."""

import contextlib
import subprocess
import sys
from pathlib import Path

import psycopg
from psycopg import sql

from support.postgres import Postgres

SETTINGS = Path(__file__).parents[2] / "config/hub/postgresql.conf"

if __name__ == "__main__":
    with contextlib.closing(Postgres()) as server:
        url = server.new_database()
        with psycopg.connect(url, autocommit=True) as connection:
            for line in SETTINGS.read_text().splitlines():
                name, _, value = line.partition("#")[0].partition(" = ")
                if value:
                    change = sql.SQL("ALTER SYSTEM SET {} = {}")
                    connection.execute(change.format(sql.Identifier(name), value))
        server.kill()
        server.start()
        sys.exit(subprocess.run([*sys.argv[1:], "--db", url]).returncode)
