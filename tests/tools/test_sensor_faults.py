import numpy as np
import pytest

from support.shaking import RATE_HZ, house
from yure.arrays import GRAVITY_M_S2 as G
from yure.errors import InputError
from yure_tools.simulator.faults import Fault, misread
from yure_tools.simulator.sensors import GRADES
from yure_tools.simulator.shaking import as_record

HOUSE = house(storeys=1)
TIME_S = np.arange(3000) / RATE_HZ


def burst(time_s):
    return 3 * np.sin(2 * np.pi * 5 * time_s) * np.exp(-(((time_s - 15) / 4) ** 8))


TRUE = np.array([burst(TIME_S), 0 * TIME_S, G + 0 * TIME_S])


def read(*texts):
    record = as_record(HOUSE, [*TRUE, *TRUE], RATE_HZ)
    return misread(HOUSE, record, GRADES["perfect"], list(map(Fault.parse, texts))).values


@pytest.mark.parametrize(
    ("text", "degrees"), [("tip:2:L1", 2), ("slip:2:L1", 2), ("loose:2:L1", 1)]
)
def test_a_moved_sensor_feels_the_same_gravity_from_another_side(text, degrees):
    values = read(text)
    assert values[:3] == pytest.approx(TRUE)
    assert values[3:, 100] == pytest.approx([0, 0, G])
    assert np.hypot(*values[3:5, -100]) == pytest.approx(G * np.sin(np.radians(degrees)))
    assert np.linalg.norm(values[3:, -100]) == pytest.approx(G)


def test_a_zero_shifts_for_good_and_rectification_only_while_it_shakes():
    shift = np.hypot(*(read("zero-shift:0.2@12") - [*TRUE, *TRUE])[:2])
    assert shift[[1190, 1210, -1]] == pytest.approx([0, 0.2, 0.2])
    error = np.abs(read("rectify:0.01")[1])
    assert error[1400:1600].mean() == pytest.approx(0.01 * 3**2 / 2 / G, rel=0.01)
    assert error[-1] < 1e-9


@pytest.mark.parametrize("lag_s", [0.013, -0.4, 0.002])
def test_a_late_clock_delays_the_motion(lag_s):
    assert read(f"lag:{lag_s}:L1")[3] == pytest.approx(burst(TIME_S - lag_s), abs=1e-6)


def test_people_and_warming_stay_within_their_figures():
    assert np.hypot(*read("person:0.2@2")[:2, 450]) == pytest.approx(0.2e-3 * G, rel=1e-3)
    warmed_g = np.abs(read("warming:20") - [*TRUE, *TRUE])[:, -1] / G
    assert 0.3 < warmed_g.max() / (10 * 0.15e-3) < 1.05


def test_cuts_gaps_and_clipping():
    values = read("start:10", "end:20", "gap:0.5@12:L0", "clip:2")
    assert values[3] == pytest.approx(np.clip(TRUE[0, 1000:2000], -2, 2))
    assert np.flatnonzero(np.isnan(values[0])).tolist() == list(range(200, 250))


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["tip"], "such as"),
        (["melt:1"], "there are tip"),
        (["tip:1:L7"], "it has L0, L1"),
        (["tip:1@31"], "lasts 30 s"),
        (["clip:0"], "above 0"),
        (["end:5:L1"], "name no sensor"),
        (["start:9", "end:5"], "leave nothing"),
    ],
)
def test_an_impossible_fault_is_refused(texts, words):
    with pytest.raises(InputError, match=words):
        read(*texts)
