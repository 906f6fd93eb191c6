"""Recognises each file by its content, and hands it to its reader."""

import importlib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from yure.errors import InputError
from yure.parsing.textfile import decode
from yure_tools.formats.limits import MAX_FILES, MAX_LINES, MAX_VALUES
from yure_tools.formats.sources import Unpacker
from yure_tools.formats.trace import ChannelTrace, NoMotionError, Request, SourceFile

_HEAD_BYTES = 4096
_MSEED = re.compile(
    rb"MS\x03|[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}[\x07\x08].|"
    rb"[0-9 \0]{6}[DRQM][ \0][ -~\0]{12}.[\x07\x08]",
    re.DOTALL,
)
# A reader is a module with `read(source, request)`, imported when its sign is in a file's head.
_SIGNS = (
    ("knet", r"^Origin Time[\s\S]*^Scale Factor"),
    ("jma", r"^\W{0,9}SITE CODE *=[\s\S]*SAMPLING RATE *="),
    ("peer", r"UNITS OF .*\n.*NPTS.*DT"),
    ("csmip", r"\A\s*(?:un)?corrected accelerogram[\s\S]*Chan +\d+:"),
    ("smc", r"\A[0-5] [A-Z][A-Z ]+\n(?:.*\n){10}[ 0-9-]{80}"),
    ("xsens", r"^\W{0,9}PacketCounter\W+SampleTimeFine"),
    ("openeew", r'\A[\s\[]*\{\s*"'),
)


def read_traces(paths: Sequence[Path], request: Request) -> list[ChannelTrace]:
    if not 0 < len(paths) <= MAX_FILES:
        raise InputError(f"a record has 1 to {MAX_FILES} files; {len(paths)} were given")
    unpacker = Unpacker()
    traces: list[ChannelTrace] = []
    passed_over: list[NoMotionError] = []
    count = 0
    for argument, path in enumerate(paths):
        before = len(traces) + len(passed_over)
        for source in unpacker.open(path):
            try:
                found = _read(source, request)
            except NoMotionError as error:
                passed_over.append(error)
                continue
            traces += (replace(trace, source=source.name, argument=argument) for trace in found)
            count += sum(len(trace.values) for trace in found)
            if count > MAX_VALUES:
                raise source.error(f"more than the limit of {MAX_VALUES:,} values; cut the record")
        if len(traces) + len(passed_over) == before:
            raise InputError(f"{path}: holds no record in a format that yure reads")
    if not traces:
        raise passed_over[0]
    return traces


def _read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    name = "mseed" if _MSEED.match(source.data) else _text_format(source)
    if name is None:
        return []
    traces: list[ChannelTrace] = importlib.import_module(f"{__package__}.{name}").read(
        source, request
    )
    return traces


def _text_format(source: SourceFile) -> str | None:
    """The reader's name, or None for what is no record: an archive's notes and pictures."""
    if not source.packed and not source.data[:_HEAD_BYTES].strip():
        raise source.error("the file is empty, or begins with nothing but blank space")
    head = _head(source)
    if head is None:
        return None
    if max(source.data.count(b"\n"), source.data.count(b"\r")) > MAX_LINES:
        raise source.error(f"more than the limit of {MAX_LINES:,} lines; cut the record")
    for name, sign in _SIGNS:
        if re.search(sign, head, re.MULTILINE | re.IGNORECASE):
            return None if source.packed and name == "openeew" and '"sr"' not in head else name
    # A table has no sign of its own, so in an archive its file name has to vouch for it.
    is_table = not source.packed or re.search(r"(?i)\.[ct]sv(\.gz)?$", source.name)
    return "table" if is_table else None


def _head(source: SourceFile) -> str | None:
    for size in (_HEAD_BYTES, _HEAD_BYTES - 2):  # the cut may split a UTF-16 pair
        try:
            return decode(source.data[:size], source.name, exact=False)
        except InputError:
            continue
    return None
