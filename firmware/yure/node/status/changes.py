"""The log of what people have changed on the node."""

import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from yure.model.house import House
from yure.node.storage.state import StateFolder
from yure.wording.notes import Note, note

_FILE = "changes"
_MOST_CHANGES = 1000
_MOST_DETAILS = 40

_log = logging.getLogger(__name__)


class Change(msgspec.Struct, frozen=True):
    utc_s: float
    by: str  # "household" or "inspector", by the code that was given, or "command"
    what: tuple[Note, ...]


class ChangeLog:
    def __init__(self, state: StateFolder, utc_s: Callable[[], float]) -> None:
        self._state, self._utc_s = state, utc_s
        self._lock = threading.Lock()
        self.entries = state.load(_FILE, tuple[Change, ...]) or ()  # oldest first

    def add(self, by: str, *what: Note) -> None:
        _log.info("%s: %r", by, " ".join(each.text() for each in what))
        with self._lock, self._state.writing():
            self.entries = (*self.entries, Change(self._utc_s(), by, what))[-_MOST_CHANGES:]
            self._state.save(_FILE, self.entries)


def house_changes(old: House | None, new: House) -> list[Note]:
    """Each value that differs, by its key in house.toml."""
    if old is None:
        return [note("status.house_described")]
    was, now = (dict(_values(msgspec.to_builtins(house), "")) for house in (old, new))
    return [
        note("status.house_changed", key=key, old=was.get(key, "–"), new=now.get(key, "–"))
        for key in was | now
        if was.get(key) != now.get(key)
    ][:_MOST_DETAILS]


def _values(tree: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(tree, dict | list | tuple):
        for name, branch in tree.items() if isinstance(tree, dict) else enumerate(tree, 1):
            yield from _values(branch, f"{key}.{name}".lstrip("."))
    elif tree is not None:
        yield key, str(tree)
