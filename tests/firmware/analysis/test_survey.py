"""Which score a client is given, and what the sheet advises."""

from pathlib import Path

import pytest

from support import tremor
from yure import score
from yure.analysis.ambient.result import AmbientMode, AmbientResult, AxisResult, Screening
from yure.analysis.capacity.assessment import CapacityAssessment
from yure.analysis.survey import SurveyFindings
from yure.display.survey import Cover, sheet
from yure.model.house import load_house
from yure.wording.notes import note, say

SCORED = Path(__file__).parents[3] / "config/houses/two-storey-scored.toml"


def findings(x, y, walls=None, warnings=(), modes=(AmbientMode(5.0, 0.03),)):  # noqa: B008
    axes = {
        axis: AxisResult(estimated_scores=(Screening("2004", value, 0.34),) if value else ())
        for axis, value in (("x", x), ("y", y))
    }
    result = AmbientResult("microtremor", {"x": modes, "y": modes}, axes, warnings)
    return SurveyFindings(CapacityAssessment(walls), result, 600.0)


@pytest.mark.parametrize(
    ("found", "shown", "band", "step"),
    [
        (findings(1.6, 0.98), "0.9 ± 0.3", "倒壊する可能性がある", "diagnose_soon"),
        (findings(1.2, 1.3), "1.2 ± 0.3", "一応倒壊しない", "diagnose"),
        (findings(1.4, 1.6), "1.4 ± 0.3", "一応倒壊しない", "no_hurry"),
        (findings(1.6, None), "1.6 ± 0.3", "倒壊しない", "diagnose"),
        (
            findings(1.6, 1.6, warnings=(note("ambient.outside_regression", axis="x"),)),
            *("1.6 ± 0.3", "倒壊しない", "diagnose"),
        ),
        (findings(1.2, 1.2, walls=0.699), "0.69", "倒壊する可能性が高い", "retrofit"),
        (findings(0.5, 0.5, walls=1.5), "1.50", "倒壊しない", "maintain"),
    ],
)
def test_the_score_its_band_and_the_next_step(found, shown, band, step):
    made = sheet(tremor.house(), Cover(), found, "", "ja")
    assert made.box.score == shown
    assert [name for _, name, here in made.box.scale if here] == [band]
    assert made.next_step == say(f"survey.next_{step}", "ja")
    calculated = found.walls.score is not None
    assert made.box.title == f"上部構造評点（{'壁からの計算値・参考' if calculated else '推定値'}）"
    assert any("計算値を優先" in remark for remark in made.box.remarks) == calculated


@pytest.mark.parametrize(
    ("structure", "modes", "step"),
    [
        ("wood", None, "measure_again"),
        ("wood", (AmbientMode(5.0),), "no_score"),
        ("steel", (AmbientMode(5.0),), "keep"),
    ],
)
def test_no_score_is_never_good_news(structure, modes, step):
    found = findings(None, None, modes=modes)
    made = sheet(tremor.house(structure=structure), Cover(), found, "", "en")
    assert (made.box, made.next_step) == (None, say(f"survey.next_{step}", "en"))


def test_the_score_as_a_function():
    assert score(load_house(SCORED))["band"] == "likely_collapse"
