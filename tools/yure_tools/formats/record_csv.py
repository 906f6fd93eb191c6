"""Writes the record CSV, and reads back what only yure puts in one."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yure.model.record import Record
from yure.parsing.textfile import fold
from yure_tools.formats.cells import CellFormat, split_cells
from yure_tools.formats.trace import ChannelTrace

_ROWS_AT_ONCE = 4096
# A spreadsheet would run a name that begins like a formula, so such names get a ' in front.
_FORMULA = re.compile(r"'*[-+=@#%]")


def unescaped(name: str) -> str:
    return name[1:] if name.startswith("'") and _FORMULA.match(name) else name


def read_remarks(text: str, layout: CellFormat) -> list[tuple[str, str]]:
    """What the recorder knew, from the lines that `encode` puts above the header."""
    lines = text[: layout.start].split("\n")
    cells = (split_cells(line, layout.separator)[0] for line in lines if "# " in line[:3])
    return [(m[1], m[2]) for cell in cells if (m := re.fullmatch(r"# (\w+): (.*)", cell))]


def with_remarks(trace: ChannelTrace, remarks: list[tuple[str, str]]) -> ChannelTrace:
    for key, value in remarks:
        if key == "clipped" and fold(value) == fold(trace.code):
            trace = replace(trace, clipped=True)
        elif key == "cut_short":
            trace = replace(trace, cut_short=True)
        elif key == "sync_error_s":
            known = re.fullmatch(r"[0-9]+\.[0-9]+", value)
            trace = replace(trace, sync_error_s=float(value) if known else np.inf)
    return trace


def encode(record: Record) -> Iterator[bytes]:
    """UTF-8. The time column is Unix time if the start is known, so that none is lost."""
    head = io.StringIO()
    writer = csv.writer(head, lineterminator="\n")
    writer.writerows([f"# clipped: {name}"] for name in sorted(record.clipped))
    if record.cut_short:
        writer.writerow(["# cut_short: true"])
    if record.sync_error_s is not None:
        writer.writerow([f"# sync_error_s: {record.sync_error_s:.9f}"])
    writer.writerow(["time [s]", *(_heading(record, name) for name in record.names)])
    # Without the mark, a Japanese Excel would take other letters for Shift_JIS.
    yield head.getvalue().encode("ascii" if head.getvalue().isascii() else "utf-8-sig")
    start_s = record.start_utc_s or 0.0
    exact = (d for d in range(2, 6) if all(round(x, d) == x for x in (start_s, 1 / record.rate_hz)))
    row = f"%.{next(exact, 6)}f" + ",%.9g" * len(record.names) + "\n"
    for first in range(0, record.values.shape[1], _ROWS_AT_ONCE):
        values = record.values[:, first : first + _ROWS_AT_ONCE]
        time_s = start_s + (first + np.arange(values.shape[1])) / record.rate_hz
        cells = np.vstack([time_s, values]).T.ravel().tolist()
        yield (row * len(time_s) % tuple(cells)).encode()


def _heading(record: Record, name: str) -> str:
    unit = "m/s" if name in record.velocities else "m/s2"
    return ("'" if _FORMULA.match(name) else "") + f"{name} [{unit}]"
