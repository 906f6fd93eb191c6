"""A record in the form in which it travels to the hub."""

import gzip
import io

import numpy as np

from yure.model.record import Record


def to_csv_gz(record: Record) -> bytes:
    """A record CSV, which `yure analyze` reads as the hub hands it out."""
    names = ("time [s]", *(f"{name} [m/s2]" for name in record.names))
    header = ",".join('"{}"'.format(name.replace('"', '""')) for name in names)
    table = np.column_stack([record.time_s, record.values.T])
    buffer = io.BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=4, mtime=0) as file:
        file.write(header.encode() + b"\n")
        np.savetxt(file, table, fmt="%.6f", delimiter=",")
    return buffer.getvalue()
