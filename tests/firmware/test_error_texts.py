"""An error carries a Note, so that it is worded where it is shown."""

import ast
import pickle
import re
import string
from pathlib import Path

import pytest

from yure import InputError, load_house
from yure.formats import read_record
from yure.wording.notes import at, cause_of, note, texts

ROOT = Path(__file__).parents[2]
SOURCES = [path for top in ("firmware", "tools") for path in sorted((ROOT / top).rglob("*.py"))]
TRANSLATED = (
    *(f"firmware/yure/{p}" for p in ("formats", "model", "parsing", "provision", "node/config.py")),
    *(f"firmware/yure/analysis/{p}" for p in ("ambient", "capacity", "mechanics", "quality")),
    *(f"tools/yure_tools/{p}" for p in ("cli.py", "commands", "options.py", "release", "report")),
    "tools/yure_tools/simulator",
    "tools/yure_hub/cli.py",
    "tools/yure_hub/options.py",
)
REFUSAL = re.compile(r"((Input|Yure|NoRecord|NoMotion|Usage)Error|BadParameter|\.error|\.fail)$")
HOUSE = """name = "さくら"
structure = "wood"
[[storey]]
height_m = 2.9
[[sensor]]
name = "L0"
level = 0
"""


@pytest.fixture(scope="module")
def calls():
    return [
        (path.relative_to(ROOT).as_posix(), node)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and node.args
    ]


def test_no_refusal_is_built_from_bare_english(calls):
    assert all((ROOT / path).exists() for path in TRANSLATED)
    bare = [
        f"{path}:{call.lineno}"
        for path, call in calls
        if path.startswith(TRANSLATED)
        and REFUSAL.search(ast.unparse(call.func))
        and isinstance(call.args[0], ast.Constant | ast.JoinedStr | ast.BinOp)
        and ast.unparse(call.args[0]) != "''"
    ]
    assert not bare, "raise these with note(...)"


def test_every_note_is_given_the_values_that_its_text_needs(calls):
    """A Note that cannot be worded shows its code instead, so only this notices a slip."""
    checked = 0
    for path, call in calls:
        given = {keyword.arg for keyword in call.keywords}
        code = getattr(call.args[0], "value", None)
        if getattr(call.func, "id", "") == "note" and isinstance(code, str) and None not in given:
            area, _, name = code.partition(".")
            fields = string.Formatter().parse(texts(area)[name]["en"])
            assert {field for _, field, _, _ in fields if field} <= given, (path, code)
            checked += 1
    assert checked > 200


def test_an_error_stays_english_text_and_keeps_its_note_through_pickle():
    error = InputError(at(Path("a.toml"), InputError(note("parsing.not_whole", number=1.5))))
    for copy in (error, pickle.loads(pickle.dumps(error))):
        assert copy.args == ("a.toml: 1.5 must be a whole number",)
        assert cause_of(copy).text("ja") == "a.toml: 1.5 ではなく、整数を書いてください"
    assert cause_of(InputError("plain")) == "plain"


def refusal(read, path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read(path)
    return cause_of(caught.value).text("ja").removeprefix(str(path))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2.9", "290", ", storey 1, height_m: 290 は範囲外です。0.01 以上、かつ150 以下の値に"),
        ("height_m", "hight_m", ", storey 1: 'hight_m' というキーはありません。'height_m' の誤り"),
        ('"wood"', '"レンガ"', ", structure: 'レンガ' は選べません。\"rc\" または "),
        ("level = 0", "level = 2", ": センサー 'L0' は level = 2 ですが、この住宅の最上部は 1"),
        ('"L0"', '"L0', " の6行目、'name =' の箇所: 閉じる引用符がない"),
    ],
)
def test_a_house_file_is_refused_in_japanese(old, new, said, tmp_path):
    assert refusal(load_house, tmp_path / "house.toml", HOUSE.replace(old, new)).startswith(said)


def test_a_record_is_refused_in_japanese_down_to_the_cell(tmp_path):
    rows = [f"{n / 100},{'1.2.x' if n == 50 else n % 3}" for n in range(100)]
    said = refusal(read_record, tmp_path / "r.csv", "\n".join(["time,L0_x [gal]", *rows]))
    assert said.startswith(" の52行目: 列 'L0_x' で、'1.2.x' は数値ではありません。")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ('"木造"', "wood"),
        ("木造", "wood"),
        ("”伝統構法”", "traditional-wood"),
        ('"ＲＣ造"', "rc"),
        ('"鉄骨造"', "steel"),
    ],
)
def test_a_choice_may_be_written_in_japanese(typed, meant, tmp_path):
    path = tmp_path / "house.toml"
    text = HOUSE.replace('"wood"', f'{typed}\nroof = "非常に重い屋根"\nbase = "石場建て"')
    path.write_text(text + 'mount = "柱"', encoding="cp932")
    house = load_house(path)
    assert (house.structure, house.roof, house.base) == (meant, "very-heavy", "sliding")
    assert house.sensors[0].mount == "post"
