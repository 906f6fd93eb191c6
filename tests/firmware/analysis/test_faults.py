"""Nothing that is wrong with a record may give green, or a crash."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.shaking import (
    DAMAGING,
    GENTLE,
    RATE_HZ,
    changed,
    codes,
    ground,
    house,
    measured,
    shaken,
)
from yure.analysis.event.analyze import analyze
from yure.errors import InputError
from yure.model.record import Record
from yure.model.summary import pack, summarize, unpack
from yure.model.values import as_json
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate
from yure_tools.simulator.springs import LAWS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def clip(row):
    centre = row[:500].mean()
    limit = 0.7 * np.abs(row - centre).max()
    np.clip(row, centre - limit, centre + limit, out=row)


def only_noise(row):
    row[:] = np.random.default_rng(0).normal(0.1, 0.002, len(row))


def put(where, value):
    return lambda row: row.__setitem__(where, value(row) if callable(value) else value)


FAULTS = [
    ("clipped", clip),
    ("gap", put(slice(1400, 1500), np.nan)),
    ("gap", put(1450, np.nan)),
    ("gap", put(1450, np.inf)),
    ("dead", put(slice(None), np.nan)),
    ("dead", put(slice(None), 0.0)),
    ("dead", only_noise),
    ("stuck", put(slice(1400, None), lambda row: row[1400])),
    ("stuck", put(slice(1400, 1500), 0.0)),
    ("stuck", put(slice(None, 1600), 0.0)),
    ("spike", put(500, 20.0)),
]


@pytest.mark.parametrize("mount", ["floor", "post"])
@pytest.mark.parametrize("channel", ["L0_x", "L1_y", "L2_x"])
@pytest.mark.parametrize(("code", "fault"), FAULTS)
def test_a_faulty_channel_is_named_and_gives_no_colour(mount, channel, code, fault):
    record = changed(measured(GENTLE, mount), lambda row: fault(row(channel)))
    result = analyze(house(mount), record).result
    assert result.verdict == "unknown"
    named = next(w for w in result.warnings if w.code == f"analysis.{code}")
    assert f"{named.values['sensor']}_{named.values['axis']}" == channel


def test_damage_still_shows_through_a_gap():
    record = changed(measured(10.0), lambda row: put(slice(2400, 2500), np.nan)(row("L1_x")))
    result = analyze(house(), record).result
    assert result.verdict == "yellow"
    assert "at_least" in codes(result.reasons)


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("cut_short", lambda r: replace(r, values=r.values[:, :1500])),
        ("cut_short", lambda r: replace(r, cut_short=True)),
        ("starts_late", lambda r: replace(r, values=r.values[:, 1500:])),
        ("sync_lost", lambda r: replace(r, sync_error_s=np.inf)),
        ("clipped", lambda r: replace(r, clipped=frozenset({"L2_x"}))),
        ("unmeasured_axis", lambda r: replace(r, names=r.names[::3], values=r.values[::3])),
        ("disagree", lambda r: changed(r, lambda row: row("L2_x").__imul__(0.5))),
    ],
)
def test_an_incomplete_record_is_not_green(code, spoil):
    assert analyze(house(), measured(GENTLE)).result.verdict == "green"
    result = analyze(house(), spoil(measured(GENTLE))).result
    assert result.verdict != "green"
    assert code in codes(result.warnings)


def from_levels(record, order, noise_m_s2=0.0):
    """The record of sensors that were really on those levels."""
    values = record.values.reshape(3, 3, -1)[list(order)].reshape(9, -1)
    return replace(record, values=np.random.default_rng(0).normal(values, noise_m_s2))


def with_gravity(record):
    values = record.values - record.values[:, :500].mean(axis=1, keepdims=True)
    return replace(record, values=values + np.tile([0, 0, 9.80665], 3)[:, None])


@pytest.mark.parametrize("mount", ["floor", "post"])
@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("same_level", lambda r: from_levels(r, (0, 0, 0))),
        ("same_level", lambda r: from_levels(r, (0, 0, 0), 0.002)),
        ("same_level", lambda r: from_levels(r, (1, 1, 2), 0.002)),
        ("same_level", lambda r: from_levels(r, (0, 1, 1), 0.002)),
        ("level_order", lambda r: from_levels(r, (1, 0, 2))),
        ("level_order", lambda r: from_levels(r, (0, 2, 1))),
        ("level_order", lambda r: from_levels(r, (2, 1, 0))),
        ("wrong_unit", lambda r: replace(r, values=r.values / 9.80665)),
        ("wrong_unit", lambda r: replace(r, values=r.values * 100)),
        ("not_level", lambda r: replace(r, values=r.values[[2, 1, 0, 5, 4, 3, 8, 7, 6]])),
    ],
)
def test_a_damaged_house_is_not_green_for_a_misplaced_sensor_or_a_wrong_unit(mount, code, spoil):
    record = with_gravity(measured(DAMAGING, mount))
    assert code not in codes(analyze(house(mount), record).result.warnings)
    result = analyze(house(mount), spoil(record)).result
    assert result.verdict != "green"
    assert code in codes(result.warnings)


@pytest.mark.parametrize("pga_m_s2", [0.05, 1.5, 8.0])
def test_a_very_stiff_house_is_not_taken_for_two_sensors_on_one_floor(pga_m_s2):
    stiff = simulate(house(), ground(pga_m_s2), RATE_HZ, frequency_hz=18.0, law=LAWS["linear"])
    assert analyze(house(), measure(stiff.record)).result.verdict == "green"


@pytest.mark.parametrize("levels", [(0, 1), (1, 2), (2,)])
def test_an_unmeasured_storey_is_not_green(levels):
    assert analyze(house(levels=levels), measured(GENTLE)).result.verdict == "unknown"


def test_a_first_verdict_may_come_before_the_house_is_still():
    record = replace(measured(GENTLE), values=measured(GENTLE).values[:, :2000])
    assert analyze(house(), record).result.verdict == "unknown"
    assert analyze(house(), record, provisional=True).result.verdict == "green"


def test_sound_records_raise_no_fault():
    coarse = measured(GENTLE)
    coarse = replace(coarse, values=np.round(coarse.values / 0.01) * 0.01)
    quiet = replace(coarse, values=measured(GENTLE).values[:, :900])
    for record in (shaken(GENTLE).record, coarse, quiet):
        assert analyze(house(), record).result.verdict == "green"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: replace(r, values=r.values[:, :50]), "too little"),
        (lambda r: replace(r, names=r.names[:6], values=r.values[:6]), "sensor 'L2'"),
        (lambda r: replace(r, velocities=frozenset({"L1_x"})), "holds velocity"),
    ],
)
def test_a_record_of_something_else_is_refused(spoil, words):
    with pytest.raises(InputError, match=words):
        analyze(house(), spoil(measured(GENTLE)))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32),
    rate_hz=st.sampled_from([10.0, 31.25, 100.0, 250.0]),
    duration_s=st.sampled_from([2.05, 3.0, 9.0]),
    kinds=st.lists(
        st.sampled_from(["noise", "sine", "zero", "nan", "holes", "huge", "step"]),
        min_size=9,
        max_size=9,
    ),
    mount=st.sampled_from(["floor", "post"]),
)
def test_any_numbers_give_a_result_that_can_be_sent(seed, rate_hz, duration_s, kinds, mount):
    random, time_s = np.random.default_rng(seed), np.arange(0, duration_s, 1 / rate_hz)
    noise = lambda: random.normal(size=len(time_s))  # noqa: E731
    makers = {
        "noise": noise,
        "sine": lambda: np.sin(9 * time_s),
        "zero": lambda: 0 * time_s,
        "nan": lambda: np.nan * time_s,
        "holes": lambda: np.where(noise() > 0, np.nan, noise()),
        "huge": lambda: 1e3 * noise(),
        "step": lambda: 1.0 * (time_s > 1),
    }
    record = Record(measured(GENTLE).names, np.array([makers[k]() for k in kinds]), rate_hz)
    analysis = analyze(house(mount), record)
    assert json.loads(json.dumps(as_json(analysis.result), allow_nan=False))["reasons"]
    sent = unpack(pack(summarize(house(mount), record, analysis)))
    assert sent.result.verdict == analysis.result.verdict
