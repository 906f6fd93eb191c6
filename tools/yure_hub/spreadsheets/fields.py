"""What may stand in each field of the register, however it was typed."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import Note, note
from yure_hub.spreadsheets.cells import Dated
from yure_hub.text import folded

LONGEST_TEXT = 200
_LONGEST_KEY = 64
_NOTHING = {
    "",
    "-",
    "--",
    "ー",
    "―",
    "—",
    "なし",
    "無し",
    "無",
    "不明",
    "n/a",
    "nan",
    "null",
    "none",
}
# Narrower than the standard: nothing in it can mean anything in a URL or a header.
_MAIL = re.compile(r"\w[\w.+'-]*@(?:[a-z0-9][a-z0-9-]*\.)+[a-z]{2,}", re.ASCII | re.IGNORECASE)
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\xa0\u2028-\u202e\u2066-\u2069]")
_DIALLED = re.compile(r"\+?\(?\d[\d ().-]{5,}\d", re.ASCII)
_ANGLE = re.compile(
    r"([-+]?)(\d+(?:\.\d*)?(?:e[-+]?\d\d?)?)(?:[°度](?:([\d.]+)['′’分](?:([\d.]+)(?:[\"”秒]|′′|'')?)?)?)?"
)
_LANGUAGES = dict.fromkeys(("", "ja", "jp", "ja-jp", "japanese", "日本語"), "ja")
_LANGUAGES |= dict.fromkeys(("en", "en-us", "en-gb", "english", "英語"), "en")


class BadEntry(InputError):
    def __init__(self, code: str, **values: object) -> None:
        self.note: Note = note(f"office.bad_{code}", **values)
        super().__init__(self.note)


def read_fields(given: Mapping[str, str]) -> dict[str, Any]:
    """Only what is given. An empty position or name is left out, and so keeps the house's own."""
    fields = {name: _READERS[name](_trimmed(text)) for name, text in given.items()}
    position = fields.pop("latitude_deg", None), fields.pop("longitude_deg", None)
    if position.count(None) == 1:
        raise BadEntry("half_position")
    if any(position):  # a geocoder that found nothing says 0, 0
        fields["latitude_deg"], fields["longitude_deg"] = position
    return {name: value for name, value in fields.items() if value or name not in _KEPT_IF_EMPTY}


def dialled(phone: str) -> str:
    """The digits of its first number, with a plus if it has one; empty if there is none."""
    found = _DIALLED.search(_with_hyphens(phone).replace("(0)", ""))
    digits = re.sub(r"[^\d+]", "", found[0]) if found else ""
    return digits if 7 <= len(digits) <= 16 else ""


def is_mail(text: str) -> bool:
    return bool(_MAIL.fullmatch(text))


def is_line_id(text: str) -> bool:
    return bool(re.fullmatch("U[0-9a-f]{32}", text))


def _trimmed(cell: str) -> str:
    if isinstance(cell, Dated):
        raise BadEntry("date", value=quoted(cell))
    # Not `plain`, which would drop the private characters (外字) of some names.
    text = _CONTROLS.sub(" ", cell.replace("\u200b", "").replace("\ufeff", "")).strip()
    if len(text) > LONGEST_TEXT:
        raise BadEntry("length", value=quoted(text), longest=LONGEST_TEXT)
    if re.fullmatch(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|#{3,})", text):
        raise BadEntry("formula", value=quoted(text))
    # The two ways in which a CSV file keeps a spreadsheet from taking text for a number.
    return re.sub(r"""^="(.*)"$|^'(?=[\d=+@-])""", r"\1", text)


def _with_hyphens(text: str) -> str:
    return re.sub(r"(?<=\w)[ー―—─](?=\d)", "-", narrow(text))


def _unless_nothing(text: str) -> str:
    return "" if folded(narrow(text)) in _NOTHING else narrow(text)


def _key(text: str) -> str:
    key = " ".join(_with_hyphens(text).split())
    if re.fullmatch(r"\d(\.\d+)?[eE]\+\d+", key):
        raise BadEntry("rounded", value=quoted(text))
    if len(key) > _LONGEST_KEY:
        raise BadEntry("length", value=quoted(text), longest=_LONGEST_KEY)
    return re.sub(r"^(\d+)\.0$", r"\1", key)


def _phone(text: str) -> str:
    phone = _with_hyphens(_unless_nothing(text))
    if lost_zero := re.fullmatch(r"([1-9]\d{8}|[5789]0\d{8})(\.0)?", phone):  # saved as a number
        return f"0{lost_zero[1]}"
    if phone and (not dialled(phone) or re.search(r"\d[eE]\+\d", phone)):
        raise BadEntry("phone", value=quoted(text))
    return phone


def _mail(text: str) -> str:
    """A household may have a few addresses."""
    listed = re.findall("<([^<>]*)>", narrow(text)) or re.split(r"[,;、\s]+", _unless_nothing(text))
    addresses = [each.removeprefix("mailto:") for each in listed if each]
    if not all(map(is_mail, addresses)) or addresses[4:]:
        raise BadEntry("mail", value=quoted(text))
    return ", ".join(addresses)


def _line_id(text: str) -> str:
    if (line_id := _unless_nothing(text)) and not is_line_id(line_id):
        raise BadEntry("line_id", value=quoted(text))
    return line_id


def _language(text: str) -> str:
    try:
        return _LANGUAGES[folded(_unless_nothing(text)).replace("_", "-")]
    except KeyError:
        raise BadEntry("language", value=quoted(text)) from None


def _degrees(code: str, limit_deg: float, sides: tuple[str, str], text: str) -> float | None:
    typed = _unless_nothing(text).casefold().replace(" ", "").replace(",", ".")
    if not typed:
        return None
    typed, negative = re.subn(f"^(?:{sides[1]})|(?:{sides[1]})$", "", typed)
    found = _ANGLE.fullmatch(re.sub(f"^(?:{sides[0]})|(?:{sides[0]})$", "", typed))
    try:
        if found:
            whole, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
            value = round(whole + minutes / 60 + seconds / 3600, 7)
            if value <= limit_deg and max(minutes, seconds) < 60:
                return -value if negative or found[1] == "-" else value
    except ValueError:
        pass
    raise BadEntry(code, value=quoted(text))


def _house_id(text: str) -> int | None:
    if text and not re.fullmatch("[0-9]{1,15}", narrow(text)):
        raise BadEntry("house_id", value=quoted(text))
    return int(text) if text else None


_READERS: dict[str, Callable[[str], Any]] = {
    "customer_number": _key,
    **dict.fromkeys(("name", "owner", "address", "organisation"), str),
    "phone": _phone,
    "mail": _mail,
    "line_id": _line_id,
    "language": _language,
    "latitude_deg": partial(_degrees, "latitude", 90, ("n|北緯", "s|南緯")),
    "longitude_deg": partial(_degrees, "longitude", 180, ("e|東経", "w|西経")),
    "house_id": _house_id,
}
_KEPT_IF_EMPTY = ("name", "house_id")
EDITABLE = tuple(name for name in _READERS if name != "house_id")
