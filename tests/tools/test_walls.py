"""Walls as users meet them: in the commands, the verdict, the summary and the report."""

from pathlib import Path

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec.structs import replace

from support.plan_houses import plan_house, shake
from yure.analysis.event.analyze import analyze
from yure.model.house import load_house
from yure.model.summary import pack, summarize, unpack
from yure_tools.report.event import write_report
from yure_tools.simulator.plan_house import Weakening
from yure_tools.simulator.sensors import measure

HOUSES = Path(__file__).parents[2] / "config/houses"
EXAMPLE = HOUSES / "wall-by-wall.toml"


def test_sensors_finds_the_example_complete(yure):
    found = yure.json("sensors", EXAMPLE)
    assert (found["add_sensors"], found["advice"]) == ([], [])
    assert (len(found["walls"]), len(found["floors"])) == (11, 6)
    assert all(member["stiffness"] for member in found["walls"] + found["floors"])


def test_the_sensors_that_it_prints_complete_the_house(yure, tmp_path):
    path = tmp_path / "house.toml"
    path.write_text(EXAMPLE.read_text().split("# A flexible floor")[0])
    printed = yure("sensors", path).stdout
    assert "do not give the drift of 11 of the 11" in printed
    path.write_text(path.read_text() + printed[printed.index("[[sensor]]") :])
    assert len(load_house(path).sensors) == 7
    assert "追加は必要ありません" in yure("sensors", path, "--lang", "ja").stdout


def test_sensors_without_a_plan_names_bare_levels(yure, tmp_path):
    path = tmp_path / "house.toml"
    path.write_text((HOUSES / "two-storey-wood.toml").read_text().replace("level = 1", "level = 2"))
    assert yure.json("sensors", path)["add_sensors"] == [{"level": 1}]


def test_one_weak_wall_sets_the_verdict_that_the_storey_would_miss():
    house = plan_house({"x_lines_m": [0, 10], "y_lines_m": [0, 6], "floor": "flexible"}, [2e4])
    stiffness_n_m = np.array([1e6, 2e7, 2e7, 2e7, 1e5])
    truth = shake(house, stiffness_n_m=stiffness_n_m)
    weakest = np.abs(truth.wall_drift_ratio[1, "x", 1]).max()
    truth = shake(house, 1.5 / 100 / weakest, stiffness_n_m=stiffness_n_m)
    result = analyze(house, measure(truth.record)).result
    assert result.storeys[0].x.peak_drift_ratio_high < 1 / 120
    assert result.verdict == "yellow"
    assert result.reasons[0].values["line"] == 1


def test_a_signed_summary_with_every_wall_damaged_fits_4_kib():
    plan = {"x_lines_m": [0, 5, 8, 12], "y_lines_m": [0, 3, 7, 9], "floor": "flexible"}
    house = replace(plan_house(plan), name="桜" * 40, latitude_deg=35.0, longitude_deg=139.0)
    record = measure(shake(house, 7, law="wood", frequency_hz=4).record)
    analysis = analyze(house, record)
    summary = replace(summarize(house, record, analysis), node="n" * 32, event="e" * 32, number=1)
    data = pack(summary, Ed25519PrivateKey.generate())
    assert len(data) <= 4096
    sent, whole = unpack(data).result, analysis.result
    assert (len(sent.walls), len(sent.floors), len(sent.twist)) == (16, 18, 2)
    assert all(wall.weakened and wall.softened_at_s for wall in sent.walls)
    for name in ("peak_drift_ratio_high", "stiffness_loss_ratio", "position_m"):
        expected = [getattr(wall, name) for wall in whole.walls]
        assert [getattr(wall, name) for wall in sent.walls] == pytest.approx(expected)


def test_the_report_marks_the_weakened_wall_and_draws_every_loop(browser, tmp_path):
    house = load_house(EXAMPLE)
    record = measure(shake(house, weaken=[Weakening(1, "y", 2, 0.3, 7)]).record)
    write_report(tmp_path / "r.html", house, record, analyze(house, record), "en")
    page = browser.new_page()
    page.goto((tmp_path / "r.html").as_uri())
    plans = [page.get_by_role("img", name=f"Storey {n}: Stiffness loss") for n in (1, 2)]
    marked = [plan.locator('path[style*="#5b3f96"]') for plan in plans]
    assert [lines.count() for lines in marked] == [1, 0]
    box = marked[0].bounding_box()
    assert box["height"] > 5 * box["width"]
    assert "30 %" in plans[0].text_content()
    assert page.get_by_role("img", name="Along ").filter(has_text="Shear [kN]").count() == 11
    assert page.get_by_role("img", name="Floor panel").count() == 6
