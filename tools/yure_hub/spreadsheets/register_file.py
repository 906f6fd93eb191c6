"""Finds the headings of a register, and reads the houses under them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import Note, note
from yure_hub.spreadsheets.cells import HEAD_ROWS, Dated, Sheet, sheets
from yure_hub.spreadsheets.fields import BadEntry, read_fields

# As `_heading` leaves them. Of a field's columns, the first named here that is filled in counts.
_HEADINGS = {
    "customer_number": "顧客番号 顧客no 顧客id 顧客コード 顧客cd お客様番号 お客さま番号 お客様no"
    " customernumber customerno customerid customercode customer# customerkey 管理番号 key",
    "owner": "氏名 お名前 名前 顧客名 顧客氏名 お客様名 施主名 施主 世帯主 世帯主名 所有者 所有者名"
    " owner ownername customername fullname name",
    "address": "住所 ご住所 現住所 所在地 建築地 address streetaddress",
    "phone": "携帯電話番号 携帯電話 携帯番号 携帯 mobile mobilephone 電話番号 電話 お電話番号 tel"
    " phone phonenumber phoneno telephone telephonenumber 電話番号1 tel1 連絡先",
    "mail": "mail email mailaddress emailaddress メール メールアドレス eメール eメールアドレス"
    " 電子メール",
    "latitude_deg": "緯度 北緯 latitude lat latitudedeg",
    "longitude_deg": "経度 東経 longitude lon lng long longitudedeg",
    "organisation": "organisation organization org 組織 組織名 所属 事業者 事業者名 工務店 工務店名"
    " 施工会社 施工者 builder 会社 会社名 company",
    "language": "言語 通知言語 language lang",
    "line_id": "lineuserid lineユーザーid",
    "name": "住宅名 邸名 物件名 housename",
    "house_id": "yureid",
}
# Columns that are joined in this order, where the field is split.
_PARTS = {
    "owner": "姓 名 lastname familyname surname firstname givenname",
    "address": "都道府県 prefecture 市区町村 市町村 city 町名 町域 住所 address 住所1 address1 丁目"
    " 番地 street 住所2 address2 住所3 建物名",
}
_VAGUE_KEYS = ("id", "customer", "number", "番号")  # the key, if nothing better is
_NO_HOUSE = re.compile(r"#\s|#$|※|(合計|総計|小計|計|以上|total|sum)(?![\w-])", re.IGNORECASE)

_Columns: TypeAlias = dict[str, list[int]]


class Place(NamedTuple):
    sheet: str
    row: int

    def __str__(self) -> str:
        return f"{self.sheet}!{self.row}" if self.sheet else str(self.row)


@dataclass
class RegisterFile:
    entries: dict[str, tuple[Place, dict[str, Any]]] = field(default_factory=dict)  # by key
    problems: list[tuple[Place, Note]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # headings


def read_register(data: bytes, source: str) -> RegisterFile:
    """Every sheet that has the key's heading is read."""
    found, headed = RegisterFile(), 0
    for sheet in sheets(data, source, lambda cells: len(_columns(cells))):
        top = list(islice(sheet.rows, HEAD_ROWS))
        # The fullest, since a title may read 顧客番号 too.
        number, head = max(top, key=lambda row: len(_columns(row[1])), default=(0, []))
        if _columns(head):
            rest = (row for rows in (top, sheet.rows) for row in rows if row[0] > number)
            _read_sheet(found, Sheet(sheet.name, rest), head, named=headed > 0)
            headed += 1
    if not headed:
        raise InputError(note("office.no_heading", source=source, rows=HEAD_ROWS))
    return found


def _heading(cell: str) -> str:
    """Without remarks such as （必須）, marks and spaces."""
    return re.sub(r"[(\[【].*?[)\]】]|※.*|^\s*#|[\s_.:*\"'-]", "", narrow(cell[:100]).casefold())


def _columns(cells: list[str]) -> _Columns:
    """Empty unless the row names the key."""
    at = defaultdict(list)
    for number, cell in enumerate(cells):
        at[_heading(cell)].append(number)
    columns = {
        name: [number for heading in headings.split() for number in at[heading]]
        for name, headings in _HEADINGS.items()
    }
    for name, headings in _PARTS.items():
        parts = [number for heading in headings.split() for number in at[heading]]
        whole = columns[name][:1]
        columns[name] = whole if whole and whole[0] not in parts else parts
    keys = columns["customer_number"] or [n for heading in _VAGUE_KEYS for n in at[heading]]
    columns["customer_number"] = keys[:1]
    return {name: numbers for name, numbers in columns.items() if numbers} if keys else {}


def _read_sheet(found: RegisterFile, sheet: Sheet, head: list[str], named: bool) -> None:
    columns = _columns(head)
    used = {number for numbers in columns.values() for number in numbers}
    found.unused += [c.strip() for n, c in enumerate(head) if n not in used and c.strip()]
    for number, cells in sheet.rows:
        filled = [cell.strip() for cell in cells if re.search(r"\w", cell)]
        if not filled or cells == head or _NO_HOUSE.match(narrow(filled[0])):
            continue
        place = Place(sheet.name if named else "", number)
        try:
            if not sheet.name and any(map(str.strip, cells[len(head) :])):
                raise BadEntry("width")
            fields = read_fields({n: _cell(n, numbers, cells) for n, numbers in columns.items()})
            if not (key := fields["customer_number"]):
                raise BadEntry("no_key")
            first, same = found.entries.setdefault(key, (place, fields))
            if same != fields:
                raise BadEntry("twice", value=quoted(key), row=str(first))
        except BadEntry as error:
            found.problems.append((place, error.note))


def _cell(name: str, numbers: list[int], cells: list[str]) -> str:
    filled = [cells[n] for n in numbers if n < len(cells) and cells[n].strip()]
    if name in _PARTS and filled[1:]:
        dated = (cell for cell in filled if isinstance(cell, Dated))
        return next(dated, " ".join(map(str.strip, filled)))
    return filled[0] if filled else ""
