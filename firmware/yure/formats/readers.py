"""Recognises each file by its content, and hands it to its reader."""

import importlib
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePath
from typing import Any

from yure.errors import InputError
from yure.formats.axes import split_channel
from yure.formats.headings import heading
from yure.formats.in_memory import frame_as_file, is_instance, record_traces
from yure.formats.limits import MAX_FILES, MAX_LINES
from yure.formats.request import SKIP, Request, listed
from yure.formats.sources import MSEED_SIGN, Unpacker, without_app_extras
from yure.formats.trace import ChannelTrace, NoMotionError, NoRecordError, SourceFile
from yure.model.record import Record
from yure.parsing.textfile import decode, quoted
from yure.wording.notes import cause_of, note

_HEAD_BYTES = 4096
# A reader is a module with `read(source, request)`, imported when its sign is in a file's head.
_SIGNS = (
    ("knet", r"^Origin Time[\s\S]*^Scale Factor"),
    ("jma", r"^\W{0,9}SITE CODE *=[\s\S]*SAMPLING RATE *="),
    ("peer", r"UNITS OF .*\n.*NPTS.*DT"),
    ("cosmos", r"\A.*\(Format v01\.\d\d with"),
    ("geonet", r"\A\s*(?:un)?corrected accelerogram.*\nSite [\s\S]*^Number of points"),
    ("csmip", r"\A\s*(?:un)?corrected accelerogram[\s\S]*Chan +\d+:"),
    ("smc", r"\A[0-5] [A-Z][A-Z ]+\n(?:.*\n){10}[ 0-9-]{80}"),
    ("esm", r"^SAMPLING_INTERVAL_S:[\s\S]*^NDATA:"),
    ("xsens", r"^\W{0,9}PacketCounter\W+SampleTimeFine"),
    ("openeew", r'\A[\s\[]*\{\s*"'),
    ("obspy_formats", r"\ATIMESERIES |^WID2 |\ADELTA: |\A\d{6}V 010"),
    ("obspy_formats", r"\A(?:(?: +\S+){5}\n){14}(?: +-?\d+){5}\n"),  # SAC as text
)
# What comes with a record in an archive, and is plainly none.
_PAPERS = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.|read_?me|_SearchResults|meta/)|\.(png|jpe?g|gif|pdf|e?ps|html?|kml)$"
)
_EVENT_FILES = ("waveform", "report", "unsent", "peers")


def given_inputs(given: object) -> list[Any]:
    """The paths, frames, streams or records that make up one record."""
    inputs: list[Any] = [given]
    if isinstance(given, Iterable) and getattr(given, "ndim", 1) != 0 and not _kind(given):
        inputs = list(islice(given, MAX_FILES + 1))
    if not 0 < len(inputs) <= MAX_FILES:
        raise InputError(note("formats.file_count", most=MAX_FILES))
    if not all(map(_kind, inputs)):
        raise InputError(note("formats.wrong_type", name=type(given).__name__))
    return [Path(os.fsdecode(item)) if _kind(item) == "path" else item for item in inputs]


def input_name(inputs: Sequence[Any]) -> str:
    first = inputs[0]
    name = str(first) if isinstance(first, Path) else type(first).__name__
    return f"{name} and {len(inputs) - 1} more" if inputs[1:] else name


def read_traces(inputs: Sequence[Any], request: Request) -> Iterator[ChannelTrace]:
    """One at a time, so that a caller may keep only a part of each."""
    unpacker = Unpacker()
    waiting: deque[tuple[int, Any]] = deque()
    for argument, item in enumerate(inputs):
        waiting += ((argument, part) for part in _parts(item, argument, unpacker, request))
    names = []
    while waiting:
        argument, part = waiting.popleft()
        for trace in _traces(part, request):
            names.append(trace.code or trace.name)
            yield replace(trace, source=trace.source or _name(part), argument=argument)
    if not names:
        nothing = note("formats.nothing", source=input_name(inputs))
        raise InputError(next(filter(None, request.left_out.values()), nothing))
    if unused := request.renames.keys() - request.renamed:
        raise InputError(
            note(
                "formats.unused_name",
                source=input_name(inputs),
                unused=quoted(min(unused)),
                names=listed([*names, *request.left_out]),
            )
        )


def _kind(item: object) -> str | None:
    if isinstance(item, str | os.PathLike):
        return None if "\0" in os.fsdecode(item) else "path"
    if is_instance(item, "pandas", "DataFrame"):
        return "frame"
    if is_instance(item, "obspy", "Stream", "Trace"):
        return "stream"
    return "record" if isinstance(item, Record) else None


def _name(part: Any) -> str:
    if isinstance(part, SourceFile):
        return part.name
    return part.source if isinstance(part, Record) else "Stream"


def _parts(item: Any, argument: int, unpacker: Unpacker, request: Request) -> list[Any]:
    """Files, records or streams. Station files are taken in first, since the others need them."""
    if _kind(item) == "frame":
        frame = frame_as_file(item)
        return [replace(frame, name=f"{frame.name}{argument + 1}") if argument else frame]
    if not isinstance(item, Path):
        return [item]
    if folder := _event_folder(item):
        from yure.formats.event_folder import read_event_folder

        return [replace(read_event_folder(folder), source=str(folder))]
    files = []
    for source in without_app_extras(list(unpacker.open(item)), request):
        if b"FDSNStationXML" in source.data[:_HEAD_BYTES]:
            from yure.formats.obspy_formats import read_responses

            request.responses += read_responses(source)
        elif not (source.packed and _PAPERS.search(source.name.removeprefix(str(item)))):
            files.append(source)
    return files


def _event_folder(path: Path) -> Path | None:
    """The folder, if `path` is a node's event or one of its files."""
    if path.is_dir():
        return path if any((path / name).is_file() for name in _EVENT_FILES) else None
    own = path.name in _EVENT_FILES and re.fullmatch(r"\d{8}-\w{8}", path.absolute().parent.name)
    return path.parent if own and path.exists() else None


def _traces(part: Any, request: Request) -> Iterator[ChannelTrace]:
    if isinstance(part, Record):
        yield from _renamed(record_traces(part), part.source, request)
    elif not isinstance(part, SourceFile):
        from yure.formats.obspy_formats import stream_traces

        stream = [part] if is_instance(part, "obspy", "Trace") else part
        source = SourceFile(_name(part), b"")
        yield from _renamed(stream_traces(source, stream, request), source.name, request)
    else:
        try:
            name = _format(part)
            traces = importlib.import_module(f"{__package__}.{name}").read(part, request)
            yield from traces if name == "table" else _renamed(traces, part.name, request)
        except (NoMotionError, NoRecordError) as error:
            if isinstance(error, NoRecordError) and not part.packed:
                raise
            request.leave_out(PurePath(part.name).name, cause_of(error))


def _renamed(traces: Iterable[ChannelTrace], name: str, request: Request) -> Iterator[ChannelTrace]:
    """--columns, for the formats that are no tables."""
    for trace in traces:
        new = request.new_name(trace.code, trace.name, trace.code.rpartition(".")[2])
        if request.in_order or request.rate_hz or (new and heading(new).unit):
            raise InputError(note("formats.own_layout", name=name, code=trace.code or trace.name))
        if new is None:
            yield trace
        elif new != SKIP:
            station, axis = split_channel(new)
            station, code = station or trace.station, trace.code if axis else new
            yield replace(
                trace, station=station, axis=axis, code=code, azimuth_deg=None, instrument=""
            )


def _format(source: SourceFile) -> str:
    """The reader's name."""
    if MSEED_SIGN.match(source.data):
        return "mseed"
    if not source.data[:_HEAD_BYTES].strip():
        raise NoRecordError(note("formats.blank", file=source.name))
    head = _head(source)
    if head is None:
        return "obspy_formats"
    if max(source.data.count(b"\n"), source.data.count(b"\r")) > MAX_LINES:
        raise source.error(note("formats.too_many_lines", most=MAX_LINES))
    for name, sign in _SIGNS:
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            if source.packed and name == "openeew" and '"sr"' not in head:
                break
            return name
    # A table has no sign of its own, so in an archive its name or its length has to vouch for it.
    if source.packed and not re.search(r"(?i)\.[ct]sv(\.gz)?$", source.name):
        rows = re.findall(r"(?m)^[-+\d\s.,;:/eE]{3,}$", head)
        if not re.search(r"(?i)\.(txt|dat|asc)$", source.name) or sum(map(len, rows)) < 2000:
            raise NoRecordError("")
    return "table"


def _head(source: SourceFile) -> str | None:
    for size in (_HEAD_BYTES, _HEAD_BYTES - 2):  # the cut may split a UTF-16 pair
        try:
            return decode(source.data[:size], source.name, exact=False)
        except InputError:
            continue
    return None
