"""A register gives the same houses however it was saved."""

import datetime
import io

import openpyxl
import pytest

from yure.errors import InputError
from yure_hub.spreadsheets.register_file import read_register
from yure_hub.text import search_term, searchable

CLEAN = """顧客番号,氏名,住所,電話番号,mail,緯度,経度,organisation
00123,髙橋 一郎,"桜町一丁目2番3号, 2階",09012345678,a@example.org,32.75,130.8,甲工務店
00124,,,,,,,
"""
FIRST = {
    "customer_number": "00123",
    "owner": "髙橋 一郎",
    "address": "桜町一丁目2番3号, 2階",
    "phone": "09012345678",
    "mail": "a@example.org",
    "latitude_deg": 32.75,
    "longitude_deg": 130.8,
    "organisation": "甲工務店",
}
SECOND = dict.fromkeys(FIRST.keys() - {"latitude_deg", "longitude_deg"}, "")
SECOND["customer_number"] = "00124"
HEAD, BODY = CLEAN.split("\n", 1)


def workbook(*rows, key_format="General"):
    book = openpyxl.Workbook()
    book.active.append(["この表について"])
    sheet = book.create_sheet("台帳")
    for row in rows:
        sheet.append(row)
        sheet.cell(sheet.max_row, 1).number_format = key_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def separated(by):
    return CLEAN.replace(",", by).replace(f"3号{by}", "3号,")


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "shift_jis": CLEAN.replace("\n", "\r\n").encode("cp932"),
    "unicode text": separated("\t").encode("utf-16"),
    "semicolons": ("sep=;\n" + separated(";").replace("32.75", "32,75")).encode(),
    "titles": f"顧客番号\n顧客台帳,,\n\n{CLEAN},,,\n{HEAD}\n合計,2件\n※ 注記\n-----\n".encode(),
    "english": (
        "Customer No., Name ,Address,Phone,E-mail,Lat,Longitude (deg),Organization\n" + BODY
    ).encode(),
    "remarks in headings": CLEAN.replace("顧客番号", "顧客 番号（必須）").encode(),
    "full width": CLEAN.replace("00123", "００１２３")
    .replace("32.75", "３２．７５")
    .replace("a@", "ａ＠")
    .encode(),
    "exponent": CLEAN.replace("32.75", "3.275E+01").encode(),
    "kept as text": CLEAN.replace("00123", '="00123"').replace("00124", "'00124").encode(),
    "lost zero, minutes": CLEAN.replace(",090", ",90").replace("32.75", "北緯32度45分").encode(),
    "numbers in xlsx": workbook(
        ["顧客台帳"],
        [],
        HEAD.split(","),
        [123, *list(FIRST.values())[1:3], 9012345678, *list(FIRST.values())[4:]],
        [124.0],
        key_format="00000",
    ),
}


@pytest.mark.parametrize("how", SAVED)
def test_it_is_read_however_it_was_saved(how):
    file = read_register(SAVED[how], "file")
    assert file.problems == []
    assert [fields for _, fields in file.entries.values()] == [FIRST, SECOND]


def test_split_names_and_addresses_are_joined_and_other_columns_are_named():
    text = "顧客コード,姓,名,都道府県,市区町村,番地,電話,携帯,備考\n"
    text += "7,山田,花,熊本県,桜町,1-2,0961112222,,x"
    file = read_register(text.encode(), "file")
    joined = {"owner": "山田 花", "address": "熊本県 桜町 1-2", "phone": "0961112222"}
    assert (file.entries["7"][1], file.unused) == ({"customer_number": "7"} | joined, ["備考"])


def test_each_bad_row_is_named():
    rows = {
        ",x,,,": "no_key",
        "1,other,,,": "twice",
        "1.23457E+11,,,,": "rounded",
        "2,,130.8,32.7,": "latitude",
        "3,,32.7,,": "half_position",
        "4,,,,json://127.0.0.1/x": "mail",
        "5,,,,a@example.org?bcc=b@example.org": "mail",
        "6,a,,,,b": "width",
        "7,#REF!,,,": "formula",
    }
    file = read_register("\n".join(["顧客番号,氏名,緯度,経度,mail", "1,x,,,", *rows]).encode(), "f")
    expected = [(row, f"office.bad_{code}") for row, code in enumerate(rows.values(), 3)]
    assert [(place.row, note.code) for place, note in file.problems] == expected
    dated = workbook(["顧客番号", "住所"], ["1", datetime.date(2001, 2, 3)])
    assert read_register(dated, "f").problems[0][1].code == "office.bad_date"


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "no column is headed"),
        ("氏名\n山田".encode(), "no column is headed"),
        ('顧客番号,住所\n1,"桜町\n2,本町\n'.encode(), "line 2: a quotation mark"),
        (SAVED["numbers in xlsx"][:900], "not a whole xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx"),
    ],
    ids=range(5),
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(data, reason):
    with pytest.raises(InputError, match=reason):
        read_register(data, "file")


@pytest.mark.parametrize("typed", ["一丁目", "1丁目", "１－", "1-", "桜町1-", "桜町 一丁目 2番地"])
def test_an_address_is_found_in_any_spelling(typed):
    same = ["桜町一丁目2番3号", "桜町１丁目２－３", "桜町 1-2-3", "桜町1ー2", "桜町1丁目2番地の3"]
    others = ["桜町十一丁目2番", "桜町2丁目1番3号", "桜町 21-2"]
    assert [a for a in (*same, *others) if search_term(typed) in searchable(a)] == same
