"""Reads and writes records."""

import gzip
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from yure.errors import InputError
from yure.house import House
from yure.record import Record


def read_record(
    paths: Sequence[Path | str] | Path | str, unit: str | None = None, house: House | None = None
) -> Record:
    path = Path(paths if isinstance(paths, str | Path) else paths[0])
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        header = [cell.strip(" ]\n").split(" [") for cell in file.readline().split(",")][1:]
        try:
            table = np.loadtxt(file, delimiter=",", ndmin=2)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    rate_hz = float(f"{(len(table) - 1) / (table[-1, 0] - table[0, 0]):.7g}")
    return Record(
        tuple(name for name, _ in header),
        np.ascontiguousarray(table[:, 1:].T),
        rate_hz,
        source=str(path),
        velocities=frozenset(name for name, unit in header if unit == "m/s"),
    )


def write_record(record: Record, path: Path) -> None:
    units = ("m/s" if name in record.velocities else "m/s2" for name in record.names)
    header = ",".join(["time [s]", *map("{} [{}]".format, record.names, units)])
    table = np.column_stack([record.time_s, record.values.T])
    np.savetxt(path, table, fmt="%.9g", delimiter=",", header=header, comments="")
