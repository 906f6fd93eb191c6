"""Summaries that wait for the hub, numbered from 1 without a hole.

Each is a file that holds the very bytes to send. Its name carries the number, the verdict, the
event and the state, so that listing opens nothing and an acknowledgement is one rename.
"""

import re
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeAlias, cast

import msgspec

from yure.errors import InputError
from yure.model.result import WORST_FIRST, Verdict
from yure.model.summary import Signer, Summary, pack, unpack
from yure.node.storage import disk
from yure.node.storage.state import StateFolder

MAX_ENTRIES = 2000
_LAST_NUMBER = "outbox/last-number"
_NAME = re.compile(
    r"(\d+)\.(green|yellow|red|unknown)\.([\w-]+)\.r(\d+)\.(waiting|stored)\.msgpack"
)

Delivery: TypeAlias = Literal["waiting", "stored"]


@dataclass(frozen=True)
class OutboxEntry:
    number: int
    verdict: Verdict
    event: str
    revision: int
    delivery: Delivery = "waiting"


class Outbox:
    """Safe to use from any thread. What the card has not taken is sent from memory."""

    def __init__(self, state: StateFolder, max_entries: int = MAX_ENTRIES) -> None:
        self.added = threading.Event()  # set by each new entry; the sender clears it
        self._state = state
        self._max_entries = max_entries
        self._lock = threading.RLock()
        self._saving = threading.Lock()  # apart, so that a stalled card holds up no reader
        self._unsaved: dict[int, bytes] = {}
        found = (_NAME.fullmatch(path.name) for path in state.outbox.glob("*.msgpack"))
        self._entries = {entry.number: entry for entry in map(_entry, filter(None, found))}
        self._last_number = max([state.load(_LAST_NUMBER, int) or 0, *self._entries])

    @property
    def last_number(self) -> int:
        return self._last_number

    @property
    def needs_saving(self) -> bool:
        return bool(self._unsaved)

    def add(self, summary: Summary, signer: Signer | None) -> OutboxEntry:
        """Numbers, signs and keeps a summary; a repeat changes nothing. Raises OSError."""
        entry = self.hold(summary, signer)
        self.save()
        return entry

    def hold(self, summary: Summary, signer: Signer | None) -> OutboxEntry:
        """The same, but only in memory until `save`."""
        with self._lock:
            for entry in self._entries.values():
                if (entry.event, entry.revision) == (summary.event, summary.revision):
                    return entry
            number = self._last_number + 1
            entry = OutboxEntry(number, summary.result.verdict, summary.event, summary.revision)
            self._unsaved[number] = pack(msgspec.structs.replace(summary, number=number), signer)
            self._entries[number], self._last_number = entry, number
        self.added.set()
        return entry

    def save(self) -> None:
        """Raises OSError."""
        with self._saving:
            for number, data in sorted(self._unsaved.copy().items()):
                entry = self._entries[number]
                disk.make_folder(self._state.outbox)
                disk.write_atomic(self._state.outbox / _name(entry), data)
                with self._lock:
                    del self._unsaved[number]
                if self._entries[number] != entry:  # the hub was quicker than the card
                    disk.rename(
                        self._path(entry), self._state.outbox / _name(self._entries[number])
                    )
            with self._lock:
                while len(self._entries) > self._max_entries and not self._unsaved:
                    disk.remove(self._forget(min(self._entries.values(), key=_worth)))

    def is_early(self, event: str) -> bool:
        """Whether a summary of the event went out while it was being recorded."""
        entry = next((entry for entry in self.entries() if entry.event == event), None)
        data = self.read(entry.number) if entry and entry.verdict == "red" else None
        return data is not None and unpack(data).quality.cut_short

    def entries(self, after: int = 0) -> list[OutboxEntry]:
        """All that is kept, delivered or not, by number."""
        with self._lock:
            return [self._entries[n] for n in sorted(self._entries) if n > after]

    def waiting(self) -> list[OutboxEntry]:
        """What the hub has not stored yet: worst news first, then the oldest."""
        entries = (entry for entry in self.entries() if entry.delivery == "waiting")
        return sorted(entries, key=lambda entry: WORST_FIRST.index(entry.verdict))

    def read(self, number: int) -> bytes | None:
        """A summary's bytes; None if it was dropped, or is damaged and now set aside."""
        with self._lock:
            entry = self._entries.get(number)
            if entry is None or number in self._unsaved:
                return self._unsaved.get(number)
            try:
                data = self._path(entry).read_bytes()
                unpack(data)
            except (OSError, InputError):
                with self._state.writing():
                    self._state.set_aside(self._forget(entry))
                return None
            return data

    def acknowledge(self, number: int) -> None:
        """The hub has stored this one. It stays, for pulling, until its room is needed."""
        with self._lock:
            entry = self._entries.get(number)
            if entry is not None and entry.delivery == "waiting":
                stored = self._entries[number] = replace(entry, delivery="stored")
                if number in self._unsaved:
                    return
                # If the card refuses, the next start sends it again, which changes nothing.
                with self._state.writing():
                    disk.rename(self._path(entry), self._state.outbox / _name(stored))

    def _path(self, entry: OutboxEntry) -> Path:
        path = self._state.outbox / _name(entry)
        return path if path.exists() else path.with_name(_name(replace(entry, delivery="waiting")))

    def _forget(self, entry: OutboxEntry) -> Path:
        path = self._path(self._entries.pop(entry.number))
        if entry.number == self._last_number:
            self._state.save(_LAST_NUMBER, self._last_number)
        return path


def _name(entry: OutboxEntry) -> str:
    stem = f"{entry.number:08d}.{entry.verdict}.{entry.event}.r{entry.revision}"
    return f"{stem}.{entry.delivery}.msgpack"


def _entry(name: re.Match[str]) -> OutboxEntry:
    number, verdict, event, revision, delivery = name.groups()
    return OutboxEntry(
        int(number), cast(Verdict, verdict), event, int(revision), cast(Delivery, delivery)
    )


def _worth(entry: OutboxEntry) -> tuple[bool, int, int]:
    """Delivered ones go first, oldest first; then the mildest of those that wait."""
    waiting = entry.delivery == "waiting"
    return waiting, -WORST_FIRST.index(entry.verdict) if waiting else 0, entry.number
