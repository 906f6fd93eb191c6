"""Where the map's streets come from: a PMTiles file, a tile server, or nowhere."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from yure.errors import InputError
from yure.wording.notes import at, cause_of, note
from yure_hub.store import settings
from yure_hub.store.database import Database
from yure_hub.text import plain

# The host goes into a header, so it is held to the plainest form.
_ADDRESS = re.compile(r"(https?://[A-Za-z0-9.-]+(?::\d{1,5})?)/[!-~]*")
_PMTILES_3 = b"PMTiles\x03"


class Streets(NamedTuple):
    source: str  # a tile address, or a file's path
    attribution: str

    @property
    def origin(self) -> str | None:
        """Of the tile server; None for a file."""
        found = _ADDRESS.fullmatch(self.source)
        return found and found[1]


def read(connection: Connection) -> Streets | None:
    stored = settings.get(connection, "streets")
    return Streets(*json.loads(stored)) if stored else None


def choose(db: Database, source: str | None, attribution: str) -> None:
    streets = source and Streets(_checked(source.strip()), plain(attribution).strip())
    if streets and not streets.attribution:
        raise InputError(note("office.no_attribution"))
    with db.write() as connection:
        settings.put(connection, "streets", json.dumps(streets) if streets else None)


def _checked(source: str) -> str:
    if "://" in source:
        named = set(re.findall("{(.*?)}", source))
        if not _ADDRESS.fullmatch(source) or named != {"x", "y", "z"}:
            raise InputError(note("office.bad_tiles"))
        return source
    path = Path(source).expanduser().absolute()
    try:
        with path.open("rb") as file:
            if file.read(len(_PMTILES_3)) != _PMTILES_3:
                raise InputError(at(source, note("office.not_pmtiles")))
    except OSError as error:
        raise InputError(at(source, cause_of(error))) from None
    return str(path)
