"""Reads the text files that people save, whatever their editor made of them."""

import codecs
import re
import unicodedata
from pathlib import Path

from yure.errors import InputError
from yure.wording.notes import at, note

MAX_TEXT_BYTES = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Shift_JIS from 0x81 to 0x98 holds kana, full-width letters and the everyday kanji. Western
# code pages keep their letters elsewhere, and their apostrophe (0x92) follows a small letter.
_JAPANESE = re.compile(
    rb"(?:[^\x81-\x9f\xe0-\xfc]|[\x99-\x9f\xe0-\xfc].|(?<=[a-z])[\x91-\x97][\0-\x7f])*+[\x81-\x98]",
    re.DOTALL,
)
_LONE_SYMBOLS = re.compile(rb"(?<![\x80-\xff])[\xa0\xa9\xb0\xb2\xb3\xb5](?![\x80-\xff])")
_DASHES = dict.fromkeys(map(ord, "−‐‑–"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def read_text(path: Path) -> str:
    """A small file's text with \\n line ends. Raises InputError."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    return decode(data, str(path))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device gives no size, so the read is bounded too.
            size = path.stat().st_size
            data = b"" if size > max_bytes else file.read(size or max_bytes + 1)
    except (FileNotFoundError, ValueError):  # no file's name holds a null
        raise InputError(note("parsing.no_file", path=path)) from None
    except IsADirectoryError:
        raise InputError(note("parsing.folder", path=path)) from None
    except OSError as error:
        raise InputError(at(path, error)) from None
    if max(size, len(data)) > max_bytes:
        raise InputError(note("parsing.too_large", path=path, mib=max_bytes / 2**20))
    return data


def decode(data: bytes, source: str, *, exact: bool = True) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Shift_JIS, and makes every line end \\n.

    Other code pages cannot be told apart. They are refused, unless `exact` is off, for files in
    which only the numbers matter.
    """
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                note("parsing.damaged_text", source=source, encoding=encoding)
            ) from None
        text = _legacy(data, source, error.start, exact)
    text = text.rstrip("\0\x1a")  # what a power cut or DOS leaves at the end
    if "\0" in text:
        raise InputError(note("parsing.binary", source=source))
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def narrow(text: str) -> str:
    """Full-width and typographic characters as plain ones: "－２．５" gives "-2.5"."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(_DASHES).translate(_INVISIBLE)


def fold(name: str) -> str:
    """What is left of a name without its letter case, width and kind of separator."""
    return re.sub(r"[\s_.-]+", "_", narrow(name).casefold()).strip("_")


def quoted(text: str) -> str:
    """A user's text, short enough for a one-line message."""
    return repr(text if len(text) <= 48 else text[:45] + "...")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:512:2], data[1:512:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return encoding
    return None


def _legacy(data: bytes, source: str, first_bad: int, exact: bool) -> str:
    if _LONE_SYMBOLS.sub(b"", data).isascii():  # m/s² and the like, from a Western Excel
        return data.decode("cp1252")
    # Text that is UTF-8 apart from a stray byte would pass for Shift_JIS, as nonsense.
    mostly_utf8 = data.decode(errors="ignore")
    stray = len(data) - len(mostly_utf8.encode())
    damaged_utf8 = len(data) - len(mostly_utf8) - stray >= 2 * stray
    if not damaged_utf8 and _JAPANESE.match(data):
        try:
            return data.decode("cp932")
        except UnicodeDecodeError:
            pass
    if not exact:
        return data.decode("utf-8-sig" if damaged_utf8 else "cp1252", errors="replace")
    line = data.count(b"\n", 0, first_bad) + 1
    raise InputError(note("parsing.encoding", source=source, line=line))
