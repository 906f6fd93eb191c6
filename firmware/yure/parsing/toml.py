"""Parses TOML as people type it: with a Japanese keyboard, or pasted from a word processor."""

import re
import tomllib
from typing import Any

from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import Note, note

# The cost of parsing grows with the square of a line's length.
_MAX_LINE = 10_000
_MAX_MENDED = 50_000  # more than anyone types
_PIECE = re.compile(
    r'''(?P<kept>"""(?s:\\.|[^\\])*?(?:"""|\Z)|"(?:\\.|[^"\\\n])*"|\#.*'''
    r"""|'''(?s:.*?)(?:'''|\Z)|'[^'\n]*')"""
    r"""|[“”„＂"](?P<curly>[^“”„＂"\n]{0,500})[“”＂"]|[‘’＇](?P<single>[^‘’＇\n]{0,500})[‘’＇]"""
    r"""|(?P<unclosed>".*)|(?P<fence>^```.*)"""
    r"""|[=＝][^\S\n]*(?P<bare>[^\s"'“”„＂‘’＇\[［{｛#＃][^\n=＝]*?)(?<=\S)(?=\s{1,80}[#＃]|\s{0,80}$)"""
    r"""|(?P<wide>[^\0-\x7f])""",
    re.MULTILINE,
)
_REMEDIES = (
    ("Cannot overwrite", note("parsing.key_twice")),
    ("Cannot declare", note("parsing.table_twice")),
    ("Unescaped", note("parsing.backslash")),
    ("Invalid hex", note("parsing.backslash")),
    ("Illegal character", note("parsing.illegal")),
    ("Unterminated", note("parsing.unterminated")),
    ("Unclosed", note("parsing.unclosed")),
    ("Invalid value", note("parsing.no_value")),
)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Valid TOML is read as it stands; only what is not gets mended first."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            raise InputError(note("parsing.long_line", source=source, line=number, most=_MAX_LINE))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            if len(text) > _MAX_MENDED:
                raise
            return tomllib.loads(_PIECE.sub(_mended, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, source)) from None
    except (RecursionError, ValueError):
        raise InputError(note("parsing.too_deep", source=source)) from None


def _mended(match: re.Match[str]) -> str:
    kind = match.lastgroup or "kept"
    text = match[kind]
    if kind == "wide":
        return narrow(text)
    if kind == "bare":
        return "=" + (narrow(text) if _is_value(narrow(text)) else _string(text))
    return {"kept": text, "unclosed": text, "fence": ""}.get(kind, _string(text))


def _is_value(text: str) -> bool:
    """Whether `text` can stand after an =, perhaps as the end of an inline table."""
    try:
        tomllib.loads("v=" + re.sub(r"\}[\s,\]]*$", "", text, count=1))
    except tomllib.TOMLDecodeError:
        return "}" in text
    return True


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _explain(error: str, text: str, source: str) -> Note:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    remedy = next((words for start, words in _REMEDIES if error.startswith(start)), None)
    # Only up to the =, because the value may be a password.
    start = "".join(lines[number - 1].strip().partition("=")[:2])
    return note(
        "parsing.syntax",
        source=source,
        line=number,
        start=quoted(start),
        remedy=remedy or note("parsing.not_toml"),
    )
