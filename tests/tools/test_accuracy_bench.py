"""The judge of `make accuracy`. tests/firmware/analysis judges the analysis itself."""

import numpy as np
import pytest
from click.testing import CliRunner

from support.shaking import house
from yure_bench import accuracy
from yure_bench.realistic import cache
from yure_bench.realistic.accepted import accepted, mistake
from yure_bench.realistic.cache import CaseId
from yure_bench.realistic.families import FAMILIES, SMALL, Draft
from yure_bench.realistic.score import Marks, missed_targets
from yure_tools.simulator.faults import Fault
from yure_tools.simulator.shaking import Truth
from yure_tools.simulator.structure import Assembly, Build


@pytest.mark.parametrize(
    ("one_in", "tilt_rad", "faults", "verdicts"),
    [
        (181, 0, "", "green"),
        (121, 0, "", "green yellow"),
        (119, 0, "", "yellow"),
        (31, 0, "", "yellow red"),
        (29, 0, "", "red"),
        (900, 0.011, "", "yellow"),
        (900, 0.051, "", "red"),
        (900, 0, "lag:0.02:L1", "green"),
        (900, 0, "lag:0.02:L1 lag:-0.02:L2", "green unknown"),
        (900, 0, "warming:1 person:0.2", "green"),
        (900, 0, "end:15", "unknown"),
        (100, 0, "gap:1", "yellow unknown"),
    ],
)
def test_accepted_verdicts(one_in, tilt_rad, faults, verdicts):
    truth = Truth(*np.zeros((2, 2, 2)), np.full((2, 2), 1 / one_in), tilt_rad)
    found = accepted(house(), Build(), list(map(Fault.parse, faults.split())), truth)
    assert found == verdicts.split()


@pytest.mark.parametrize(
    ("verdict", "acceptable", "name"),
    [
        ("green", "red", "false green"),
        ("green", "unknown", "false green"),
        ("yellow", "red unknown", "missed red"),
        ("unknown", "red", "missed red"),
        ("unknown", "green", "needless unknown"),
        ("yellow", "unknown", "false alarm"),
        ("red", "green yellow", "false alarm"),
        ("red", "yellow red", None),
    ],
)
def test_mistakes(verdict, acceptable, name):
    assert mistake(verdict, acceptable.split()) == name


@pytest.mark.parametrize(
    ("family", "verdict", "name", "allowed"),
    [
        ("tilt", "green", "false green", 0),
        ("tilt", "red", "false alarm", 29),
        (SMALL, "unknown", "needless unknown", 5),
    ],
)
def test_each_target_fails_one_past_its_limit(family, verdict, name, allowed):
    def missed(wrong):
        key = CaseId(0, family, 0)
        right = [Marks(key, "green", None)] * (1000 - wrong)
        return missed_targets(right + [Marks(key, verdict, name)] * wrong)

    assert (len(missed(allowed)), len(missed(allowed + 1))) == (0, 1)


@pytest.mark.parametrize("family", [*FAMILIES, SMALL])
def test_every_family_draws_a_house_that_can_be_built(family):
    scenario = Draft(1, family, 0).scenario()
    assert 1.5 < Assembly(scenario.house, scenario.build).first_rad_s / (2 * np.pi) < 10


def test_a_second_run_simulates_nothing_and_prints_the_same(monkeypatch, tmp_path):
    words = f"--seed 1 --count 0 --small 2 --processes 1 --cache '{tmp_path}'"
    first = CliRunner().invoke(accuracy.main, words)
    monkeypatch.setattr(cache, "shake", None)
    second = CliRunner().invoke(accuracy.main, words)
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert "| small  | 2 " in first.output
    assert second.output == first.output
