"""What the `yure hub` commands share."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from yure.errors import InputError, YureError
from yure.wording.notes import cause_of, default_language, note, say

if TYPE_CHECKING:
    from yure_hub.store.database import Database

_EXTRA = (
    "alembic",
    "apprise",
    "openpyxl",
    "fastapi",
    "httpx",
    "prometheus_client",
    "psycopg",
    "sqlalchemy",
)
_SETTINGS = "/etc/yure/hub.env"


def _usual_database() -> str:
    """The service's, so that a command on its machine cannot go to a new database by mistake."""
    path = Path(os.environ.get("YURE_HUB_ENV", _SETTINGS))
    try:
        text = path.read_text("utf-8-sig", "replace")
    except FileNotFoundError:
        text = ""
    except OSError as error:
        raise InputError(
            note("hub_commands.wrong_user", path=path, cause=cause_of(error))
        ) from None
    named = re.findall(r"(?m)^[ \t]*YURE_HUB_DB[ \t]*=(.*)", text)
    return str(named[-1].strip().strip("\"'") if named else "") or "yure-hub.sqlite"


db_option = click.option(
    "--db",
    "location",
    metavar="URL",
    default=_usual_database,
    envvar="YURE_HUB_DB",
    show_default=f"as in {_SETTINGS}, or yure-hub.sqlite",
    show_envvar=True,
    help="A SQLite file, or postgresql://USER@HOST/NAME.",
)
json_option = click.option("--json", "want_json", is_flag=True, help="Print the result as JSON.")


@contextmanager
def database(location: str) -> Iterator["Database"]:
    if not all(map(find_spec, _EXTRA)):
        raise YureError(note("hub_commands.not_installed"))
    from yure_hub.store.database import UNAVAILABLE, Database, cause

    is_new = "://" not in location and not Path(location).expanduser().exists()
    db = Database(location)
    if is_new:  # said aloud, since a command run in the wrong folder would else seem to work
        click.echo(say("hub_commands.new_database", default_language(), db=db.name), err=True)
    try:
        yield db
    except UNAVAILABLE as error:
        raise YureError(
            note("hub_commands.database_unavailable", db=db.name, cause=cause(error))
        ) from None
    finally:
        db.close()


def log_action(db: "Database", action: str, detail: str) -> None:
    from yure_hub.store import audit, staff

    names = map(os.environ.get, ("SUDO_USER", "USER", "USERNAME"))  # the last is Windows's
    who = next(filter(None, names), None) or f"user {os.getuid()}"
    audit.record(db, staff.User(f"{who} (command line)", "admin"), action, detail, time.time())
