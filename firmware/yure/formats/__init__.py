"""Reads records from the files that people have, and writes them. See docs/files.md."""

import gzip
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np

from yure.errors import InputError
from yure.formats import channels, span
from yure.formats.alignment import lined_up
from yure.formats.grid import to_record
from yure.formats.limits import MAX_VALUES
from yure.formats.readers import given_inputs, input_name, read_traces
from yure.formats.request import Request, listed, make_request
from yure.formats.seed import one_instrument
from yure.formats.trace import ChannelTrace
from yure.model.house import House
from yure.model.reading_options import ReadingOptions
from yure.model.record import Record
from yure.parsing.textfile import fold
from yure.wording.notes import at, cause_of, note

__all__ = ["read_ambient", "read_event", "read_ground", "read_record", "write_record"]

# What is done with a long record, for which the user chose no span.
_Long: TypeAlias = Literal["keep", "refuse", "one earthquake", "strongest earthquake"]
_Choose: TypeAlias = Callable[[list[ChannelTrace], str, Request], channels.Channels]

_MSEED_SUFFIXES = (".mseed", ".miniseed", ".ms")
# What each use can hold within 1 GiB.
_MOST_VALUES: dict[_Long, int] = {
    "keep": MAX_VALUES,
    "refuse": 12_000_000,
    "one earthquake": 5_000_000,
    "strongest earthquake": 5_000_000,
}
_TOLD_FILES = 8


def read_record(
    paths: object,
    unit: str | None = None,
    house: House | None = None,
    **options: Unpack[ReadingOptions],
) -> Record:
    """One record from a path or paths, a pandas DataFrame or an ObsPy Stream. Raises InputError.

    With a `house`, the record holds the channels of its sensors, named as they name them; without
    one, every channel. The `options` are the commands' flags. What was understood is logged as
    warnings, in `lang`.
    """
    return _read_for(paths, house, make_request(unit, **options), "keep")


def read_event(paths: object, house: House, **reading: Any) -> Record:
    """As `read_record`, but a record too long to analyse is cut to its earthquake."""
    return _read_for(paths, house, make_request(**reading), "one earthquake")


def read_ambient(
    paths: object, house: House | None, shaker: str | None = None, **reading: Any
) -> Record:
    """As `read_record`, but of a record too long to analyse the user has to choose a span."""
    # Given a house, the reader keeps only its sensors' columns, and a shaker is none of them.
    return _read_for(paths, house if shaker is None else None, make_request(**reading), "refuse")


def read_ground(
    paths: object, unit: str | None = None, sensor: str | None = None, **reading: Any
) -> Record:
    """Up to three channels of acceleration, x first, of `sensor` or of the one on the ground."""
    return _read(
        paths,
        make_request(unit, **reading),
        "strongest earthquake",
        lambda traces, source, request: channels.ground_channels(traces, sensor, source, request),
        unused="left_out_of_ground",
    )


def write_record(record: Record, path: Path | str) -> None:
    """As miniSEED if the name says so, else as record CSV, gzipped if it ends in .gz."""
    if not (isinstance(record, Record) and isinstance(path, str | os.PathLike)):
        raise InputError(note("formats.write_arguments"))
    path = Path(path)
    if path.suffix.lower() in _MSEED_SUFFIXES:
        from yure.formats import mseed

        _write_whole(path, mseed.encode(record))
    else:
        from yure.model import record_csv

        _write_whole(path, record_csv.encode(record))


def _read_for(given: object, house: House | None, request: Request, long: _Long) -> Record:
    if house is None:
        return _read(given, request, long, lambda traces, *_: channels.every_channel(traces))
    if not isinstance(house, House):
        raise InputError(note("formats.not_house"))
    request.wanted = channels.wanted_names(house)
    return _read(
        given,
        request,
        long,
        lambda traces, source, request: channels.house_channels(traces, house, source, request),
    )


def _read(
    given: object, request: Request, long: _Long, choose: _Choose, unused: str = "left_out"
) -> Record:
    inputs = given_inputs(given)
    source = input_name(inputs)
    try:
        # Absurd numbers overflow on the way to the checks that refuse them.
        with np.errstate(all="ignore"):
            traces = one_instrument(_gathered(inputs, source, request, long), request)
            chosen = lined_up(choose(channels.told_apart(traces), source, request), request)
            record = to_record(chosen, source)
    except OSError as error:
        raise InputError(at(error.filename or source, error)) from None
    _say_what_was_understood(chosen, request, unused)
    return record


def _gathered(
    inputs: Sequence[Any], source: str, request: Request, long: _Long
) -> list[ChannelTrace]:
    """The traces within the span. A long record is read twice, and never held whole."""
    stream = read_traces(inputs, request)
    if request.span_s:
        stream, long = span.within(stream, request.span_s), "keep"
    traces: list[ChannelTrace] = []
    count, last_s = 0, 0.0
    for offset_s, trace in span.with_offsets(stream):
        traces.append(trace)
        count += len(trace.values)
        last_s = max(last_s, abs(offset_s) + len(trace.values) / trace.rate_hz)
        if count > MAX_VALUES or (count > _MOST_VALUES[long] and last_s > span.LONGEST_S):
            break
    else:
        return traces
    del trace
    if long in ("keep", "refuse") or last_s <= span.LONGEST_S:
        most = _MOST_VALUES[long] if count <= MAX_VALUES else MAX_VALUES
        raise InputError(note("formats.too_many_values", source=source, most=most))
    rivals_allowed = long == "strongest earthquake"
    whole = chain(_drained(traces), stream)
    request.span_s = span.shaking_span_s(whole, request, source, rivals_allowed)
    return _gathered(inputs, source, request, long)


def _drained(traces: list[ChannelTrace]) -> Iterator[ChannelTrace]:
    while traces:
        yield traces.pop(0)


def _say_what_was_understood(chosen: channels.Channels, request: Request, unused: str) -> None:
    """On standard error. A file whose names were taken as they stand needs no word."""
    files = defaultdict(list)
    for name, stretches in chosen.items():
        if stretches[0].code and fold(stretches[0].code) != fold(name):
            files[stretches[0].source].append((name, stretches[0]))
    for file, own in list(files.items())[:_TOLD_FILES]:
        request.tell(
            "understood",
            file=file,
            channels=listed(f"{trace.code} → {name}" for name, trace in own),
            facts=listed([*(t.unit for _, t in own if t.unit), f"{own[0][1].rate_hz:.6g} Hz"]),
        )
    if request.left_out:
        request.tell(unused, names=listed(request.left_out))
    for remark in dict.fromkeys(request.remarks):
        logging.getLogger(__name__).warning("yure: %s", "".join(filter(str.isprintable, remark)))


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
        raise InputError(note("formats.unwritable", path=path, cause=cause_of(error))) from None
    finally:
        if not direct and target.exists():
            target.unlink()
