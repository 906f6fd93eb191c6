"""Reads records from the files that people have, and writes them. See docs/files.md."""

import gzip
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure_tools.formats import channels
from yure_tools.formats.grid import to_record
from yure_tools.formats.readers import read_traces
from yure_tools.formats.trace import ChannelTrace, Request
from yure_tools.formats.units import option_unit

__all__ = ["read_ground", "read_record", "write_record"]

Paths: TypeAlias = Sequence[Path | str] | Path | str

_MSEED_SUFFIXES = (".mseed", ".miniseed", ".ms")


def read_record(paths: Paths, unit: str | None = None, house: House | None = None) -> Record:
    """One record from files of any format. Raises InputError.

    `unit` is for data that names none. With a `house`, the record holds the channels of its
    sensors, named as they name them; without one, every channel.
    """
    if house is None:
        return _read(paths, unit, frozenset(), lambda traces, _: channels.all_channels(traces))
    wanted = channels.wanted_names(house)
    return _read(paths, unit, wanted, lambda ts, name: channels.house_channels(ts, house, name))


def read_ground(paths: Paths, unit: str | None = None, sensor: str | None = None) -> Record:
    """Up to three channels of acceleration, x first, of `sensor` or of the one on the ground."""
    record = _read(
        paths, unit, frozenset(), lambda ts, name: channels.ground_channels(ts, sensor, name)
    )
    if record.velocities:
        raise InputError(f"{record.source}: holds velocity; ground motion needs acceleration")
    return record


def write_record(record: Record, path: Path | str) -> None:
    """As miniSEED if the name says so, else as record CSV, gzipped if it ends in .gz."""
    path = Path(path)
    if path.suffix.lower() in _MSEED_SUFFIXES:
        from yure_tools.formats import mseed

        _write_whole(path, mseed.encode(record))
    else:
        from yure_tools.formats import table

        _write_whole(path, table.encode(record))


def _read(
    paths: Paths,
    unit: str | None,
    wanted: frozenset[str],
    choose: Callable[[list[ChannelTrace], str], channels.Channels],
) -> Record:
    files = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    request = Request(None if unit is None else option_unit(unit), wanted)
    # Absurd numbers overflow on the way to the checks that refuse them.
    with np.errstate(all="ignore"):
        traces = channels.with_axes(read_traces(files, request))
        source = f"{files[0]} and {len(files) - 1} more" if files[1:] else str(files[0])
        return to_record(choose(traces, source), source)


def _write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    """A failure leaves no half of a record, and keeps the file that was there."""
    direct = path.exists() and not path.is_file()  # such as /dev/stdout
    target = path if direct else path.with_name(f".{os.getpid()}.yure.tmp")
    try:
        with target.open("wb") as file:
            if path.suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    packed.writelines(chunks)
            else:
                file.writelines(chunks)
        if not direct:
            target.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if not direct and target.exists():
            target.unlink()
