import string
import tomllib
from pathlib import Path

import pytest

import yure
from yure.wording.notes import default_language, one_in

FILES = sorted(Path(yure.__file__).with_name("wording").joinpath("texts").glob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_text_has_both_languages_with_the_same_values(path):
    for code, texts in tomllib.loads(path.read_text(encoding="utf-8")).items():
        english, japanese = (
            {name for _, name, _, _ in string.Formatter().parse(texts[lang]) if name}
            for lang in ("en", "ja")
        )
        assert english == japanese, code


def test_no_verdict_promises_safety():
    words = "".join(p.read_text(encoding="utf-8") for p in FILES if p.stem in ("verdict", "reason"))
    assert "No damage detected" in words
    assert "safe" not in words.lower()
    assert "安全" not in words


def test_ratios_read_as_engineers_write_them():
    assert [one_in(ratio) for ratio in (1 / 120, -1 / 30, 0.4, 0)] == [
        "1/120",
        "1/30",
        "1/2.5",
        "0",
    ]


def test_the_language_follows_the_locale(monkeypatch):
    assert default_language() == "en"
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert default_language() == "ja"


# Each of these misleads, or is a second word for one thing.
BANNED = {
    "ハブ": "集約サーバー, since ハブ is a network switch",
    "ノード": "親機, 子機 or 計測器",
    "建物": "住宅",
    "測定": "計測",
    "上限値": "誤差を見込んだ値, since 上限値 is the most that is allowed",
    "レベル": "基礎, 2階床 or 小屋梁, since レベル1 is a design earthquake",
}


def test_the_japanese_keeps_to_its_terms():
    found = [
        f"{path.name}:{number}: for {term} write {better}"
        for path in FILES[0].parent.rglob("*.toml")
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        for term, better in BANNED.items()
        if term in line
    ]
    assert not found
