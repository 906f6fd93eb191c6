"""Brings the register into line with a file. Houses that the file leaves out stay as they are."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from sqlalchemy import Connection

from yure.parsing.textfile import quoted
from yure.wording.notes import Note
from yure_hub.spreadsheets.fields import BadEntry
from yure_hub.spreadsheets.register_file import Place, RegisterFile
from yure_hub.store import audit, organisations, register
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import households
from yure_hub.store.register import BLANK, REGISTER, Card
from yure_hub.store.sets import among
from yure_hub.store.tables import houses
from yure_hub.text import searchable

_AT_ONCE = 2000  # in a transaction, so that summaries get in between
_MOST_ZEROS = 12


@dataclass
class ImportResult:
    """If nothing was `written`, the counts are those that the good rows would give."""

    problems: list[tuple[Place, Note]]
    unused: list[str]
    written: bool = False
    added: int = 0
    unchanged: int = 0
    changes: list[tuple[Card, list[str]]] = field(default_factory=list)  # with the fields' names
    added_ids: list[int] = field(default_factory=list)

    def as_json(self, lang: str) -> dict[str, Any]:
        problems = [{**at._asdict(), "reason": note.text(lang)} for at, note in self.problems]
        counts = {"added": self.added, "changed": len(self.changes), "unchanged": self.unchanged}
        return counts | {"written": self.written, "bad_rows": problems, "unused": self.unused}

    def for_log(self) -> str:
        changed = [card["id"] for card, _ in self.changes]
        added, changed_text = map(audit.houses_in_words, (self.added_ids, changed))
        return f"added {added}; changed {changed_text}"


def import_register(
    db: Database,
    file: RegisterFile,
    organisation_id: int | None,
    now_s: float,
    *,
    dry_run: bool = False,
    skip_bad: bool = False,
) -> ImportResult:
    """One bad row keeps the whole file out, unless `skip_bad`."""
    trial = ImportResult(list(file.problems), file.unused)
    linked: set[int] = set()
    for keys in _chunks(file):
        with db.read() as connection:
            _compare(connection, file, keys, organisation_id, trial, linked)
    trial.problems.sort(key=lambda problem: problem[0])
    if dry_run or (trial.problems and not skip_bad):
        return trial
    result = ImportResult([], file.unused, written=True)
    linked.clear()
    for keys in _chunks(file):
        with db.write() as connection:
            lock(connection, REGISTER)
            changed, added = _compare(connection, file, keys, organisation_id, result, linked)
            result.added_ids += register.write_cards(connection, changed, added, now_s)
    result.problems = trial.problems
    return result


def _chunks(file: RegisterFile) -> Iterator[list[str]]:
    keys = iter(file.entries)
    while chunk := list(islice(keys, _AT_ONCE)):
        yield chunk


def _compare(
    connection: Connection,
    file: RegisterFile,
    keys: list[str],
    organisation_id: int | None,
    result: ImportResult,
    linked: set[int],
) -> tuple[list[Card], list[Card]]:
    """The houses to change and to add, which are counted in `result`."""

    def numbered(numbers: list[str]) -> dict[str, Card]:
        found = register.cards(connection, among(connection, households.c.customer_number, numbers))
        return {card["customer_number"]: card for card in found}

    own = None if organisation_id is None else organisations.names(connection)[organisation_id]
    known = numbered(keys)
    padded = numbered([p for key in keys if key not in known for p in _with_zeros(key)])
    named_ids = [file.entries[key][1].get("house_id", 0) for key in keys]
    by_id = {
        c["id"]: c for c in register.cards(connection, among(connection, houses.c.id, named_ids))
    }
    changed, added = [], []
    for key in keys:
        place, fields = file.entries[key][0], dict(file.entries[key][1])
        try:
            card = known.get(key)
            if (house_id := fields.pop("house_id", None)) and card is None:
                card = by_id.get(house_id)
                if card is None or card["customer_number"] or house_id in linked:
                    raise BadEntry("house_id", value=quoted(str(house_id)))
                linked.add(house_id)
            if card and own not in (None, card["organisation"]):
                raise BadEntry("taken", value=quoted(key))
            new = register.amended(card or BLANK, fields, own)
            if card is None:
                _check_zeros(new, [padded[p] for p in _with_zeros(key) if p in padded], file, own)
                added.append(new)
            elif names := [name for name in card if card[name] != new[name]]:
                if card["organisation"] and {"organisation", "owner", "address"} <= {*names}:
                    raise BadEntry("taken", value=quoted(key))  # two builders' numbers clash
                changed.append(new)
                result.changes.append((new, names))
            else:
                result.unchanged += 1
        except BadEntry as error:
            result.problems.append((place, error.note))
    result.added += len(added)
    return changed, added


def _with_zeros(key: str) -> list[str]:
    return [key.zfill(n) for n in range(len(key) + 1, _MOST_ZEROS + 1)] if key.isdigit() else []


def _check_zeros(new: Card, padded: list[Card], file: RegisterFile, own: str | None) -> None:
    """A spreadsheet that opens and saves a CSV file drops the zeros, which would double it."""
    for card in padded:
        told = [name for name in ("owner", "address") if new[name]]
        same = told and all(searchable(new[name]) == searchable(card[name]) for name in told)
        if (
            same
            and card["customer_number"] not in file.entries
            and own in (None, card["organisation"])
        ):
            raise BadEntry(
                "zeros", value=quoted(new["customer_number"]), known=card["customer_number"]
            )
