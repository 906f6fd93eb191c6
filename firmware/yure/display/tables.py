"""A table of ready-made text, which a page and a terminal can both draw."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from yure.display.figures import DASH
from yure.model.result import Verdict


@dataclass(frozen=True)
class Column:
    title: str
    unit: str = ""
    is_text: bool = False


@dataclass(frozen=True)
class Flagged:
    """A value at or past a limit."""

    text: str
    level: Verdict


Cell: TypeAlias = str | Flagged


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    footnotes: Sequence[str] = ()


def compact(
    columns: Sequence[Column],
    rows: Iterable[Sequence[Cell]],
    keys: int,
    footnotes: Sequence[str] = (),
) -> Table:
    """Leaves out columns with no value, and every row if only the first `keys` columns remain."""
    rows = list(rows)
    kept = [i for i in range(len(columns)) if i < keys or any(row[i] != DASH for row in rows)]
    if len(kept) == keys:
        rows = []
    return Table([columns[i] for i in kept], [[row[i] for i in kept] for row in rows], footnotes)
