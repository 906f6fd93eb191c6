"""Parses TOML as people type it: with a Japanese keyboard, or pasted from a word processor."""

import re
import tomllib
from typing import Any

from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted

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
    ("Cannot overwrite", "this key is given twice; remove one, or start a new [[table]] above it"),
    ("Cannot declare", "this table is given twice; one of a list has two brackets: [[name]]"),
    ("Unescaped", "write a backslash twice, or put the text in 'single quotes'"),
    ("Invalid hex", "write a backslash twice, or put the text in 'single quotes'"),
    ("Illegal character", "a closing quote is missing, or the text holds a control character"),
    ("Unterminated", "a closing quote is missing"),
    ("Unclosed", "a closing bracket or a comma is missing"),
    ("Invalid value", 'write a number, or text in "quotes", after the ='),
)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Valid TOML is read as it stands; only what is not gets mended first."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            raise InputError(f"{source}, line {number}: over {_MAX_LINE} characters; break it up")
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
        raise InputError(f"{source}: a value is too long or nested too deeply") from None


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


def _explain(error: str, text: str, source: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", error)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    remedy = next((words for start, words in _REMEDIES if error.startswith(start)), None)
    # Only up to the =, because the value may be a password.
    start = "".join(lines[number - 1].strip().partition("=")[:2])
    return (
        f"{source}, line {number}, at {quoted(start)}: "
        f"{remedy or 'this is not TOML; write key = value, or a [table] name'}"
    )
