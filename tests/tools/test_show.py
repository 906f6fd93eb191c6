import os

import pytest

from yure.model.limits import AppliedLimits
from yure.model.plan_result import WallResult
from yure.model.preview import CurvePreview
from yure.model.result import Ground, Result, StoreyAxisResult, StoreyResult
from yure.model.summary import VERSION, Summary, pack
from yure.wording.notes import Note

HOUSE = "[red]さくら[/bold] :smile: \x1b[2J"
RESULT = Result(
    "red",
    warnings=(Note("newer.code", {"sensor": "[/x]\x07"}),),
    ground=Ground(4.1, 5.7),
    storeys=(StoreyResult(x=StoreyAxisResult(0.04, 0.05, stiffness_n_m=3.1e6)),),
    limits=AppliedLimits(1 / 120, 1 / 30, 1 / 60, 1 / 20, 0.3, 0.6),
    walls=(WallResult(1, "y", 3, stiffness_n_m=7.5e5, peak_drift_ratio_high=0.01),),
)


@pytest.fixture
def summary(tmp_path):
    loop = CurvePreview(1, "x", bytes([127, 127, 0, 0]), drift_scale_ratio=0.04, shear_scale_n=5e4)
    path = tmp_path / "event.msgpack"
    path.write_bytes(pack(Summary(VERSION, HOUSE, RESULT, "n1", 7, sketches=(loop,))))
    return path


def test_table(yure, summary):
    text = yure("show", summary).stdout
    assert "[red]さくら[/bold] :smile:" in text
    assert "newer.code sensor=[/x]" in text
    assert "\x1b" not in text
    assert "\x07" not in text
    assert "[X] RED: Severe damage is likely" in text
    rows = [line.split() for line in text.splitlines()]
    assert ["1", "x", "1/25", "[X]", "1/20"] in rows
    assert ["1", "y", "3", "[!]", "1/100", "0.750"] in rows


def test_the_locale_picks_the_language(yure, summary):
    text = yure("show", summary, env={**os.environ, "LC_ALL": "ja_JP.UTF-8"}).stdout
    assert "大きな損傷のおそれがあります" in text
    assert "6弱" in text


def test_json(yure, summary):
    shown = yure.json("show", summary)
    assert (shown["verdict"], shown["house"], shown["number"]) == ("red", HOUSE, 7)
    assert shown["storeys"][0]["x"]["peak_drift_ratio"] == pytest.approx(0.04)
    assert shown["sketches"][0]["loop"]["shear_n"] == [5e4, 0]
    assert shown["signed"] is False


def test_bad_files_are_named(yure, summary):
    summary.write_bytes(summary.read_bytes()[:50])
    assert "event.msgpack: the summary is truncated" in yure.refuses("show", summary)
    summary.write_bytes(bytes(300_000))
    assert "event.msgpack: not a yure summary" in yure.refuses("show", summary)
    assert "absent.msgpack" in yure.refuses("show", summary.with_name("absent.msgpack"))
