"""Traces from what a program holds: a Record, a pandas DataFrame or an ObsPy Stream."""

import sys
from collections.abc import Iterator
from typing import Any

from yure.errors import InputError
from yure.formats.axes import split_channel
from yure.formats.limits import MAX_VALUES
from yure.formats.trace import ChannelTrace, SourceFile
from yure.model.record import Record
from yure.wording.notes import note


def is_instance(value: object, package: str, *classes: str) -> bool:
    """Without importing the package: whoever has one of its objects has done so."""
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def record_traces(record: Record) -> Iterator[ChannelTrace]:
    clipped = {name.casefold() for name in record.clipped}
    for name, values in zip(record.names, record.values, strict=True):
        station, axis = split_channel(name)
        yield ChannelTrace(
            values,
            record.rate_hz,
            station or name,
            axis if station else None,
            code=name,
            start_s=record.start_utc_s or 0.0,
            clock="no clock" if record.start_utc_s is None else "UTC",
            velocity=name in record.velocities,
            clipped=name.casefold() in clipped,
            cut_short=record.cut_short,
            sync_error_s=record.sync_error_s,
        )


def frame_as_file(frame: Any) -> SourceFile:
    """As CSV, so that a frame is read by the same rules as the file that it came from."""
    if frame.size > MAX_VALUES + len(frame):
        raise InputError(note("formats.large_frame", most=MAX_VALUES))
    names = ["_".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    numbered = names == [str(number) for number in range(len(names))]
    frame = frame.set_axis(names, axis=1)
    index = frame.index
    if any(index.names) or index.dtype.kind in "fmM":
        names = [str(name or "time") for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    for number, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m":
            frame.isetitem(number, frame.iloc[:, number].dt.total_seconds())
    # An empty cell alone on its line would be no row at all.
    text = frame.to_csv(index=False, header=not numbered, na_rep="NaN")
    return SourceFile("DataFrame", text.encode(errors="replace"))
