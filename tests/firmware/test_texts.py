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
