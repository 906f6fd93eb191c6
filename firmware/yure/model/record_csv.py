"""A record as CSV, as the commands write it and a node's page hands it out."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from yure.model.record import Record

_ROWS_AT_ONCE = 4096
# A spreadsheet would run a name that begins like a formula, so such names get a ' in front.
_FORMULA = re.compile(r"'*[-+=@#%]")


def unescaped(name: str) -> str:
    return name[1:] if name.startswith("'") and _FORMULA.match(name) else name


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
