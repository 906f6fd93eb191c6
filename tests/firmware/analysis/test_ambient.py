"""The choice of modes, on simulated houses with what real records are troubled by."""

from dataclasses import replace

import numpy as np
import pytest

from support import tremor
from yure.analysis.ambient.measure import measure
from yure.errors import InputError
from yure.model.values import as_json

TIME_S = tremor.time_s()
ALL, ROOF = (0, 1, 2), (2,)


def analyse(motion, levels=ALL, y=None, noise=1e-6, seed=0):
    record = tremor.record(motion, y, levels, noise, seed)
    return measure(tremor.house(levels), record, screen=False).result


def check(result, frequency_hz, damping_ratio, axis="x"):
    first = result.modes[axis][0]
    assert first.frequency_hz == pytest.approx(frequency_hz, rel=0.012)
    assert first.damping_ratio == pytest.approx(damping_ratio, rel=0.35)


def codes(result):
    return [
        note.code.removeprefix("ambient.")
        for note in result.warnings
        if note.values.get("axis") != "y"
    ]


def on_roof(force, frequency_hz=4.5, damping_ratio=0.03):
    return tremor.respond(0 * force, force, frequency_hz, damping_ratio)


@pytest.mark.parametrize("levels", [ALL, (1, 2), (1,), ROOF])
@pytest.mark.parametrize("wind", [0, 30])
def test_both_modes_with_or_without_a_ground_sensor(levels, wind):
    result = analyse(tremor.tremor(3.3, 0.03, wind=wind), levels)
    check(result, 3.3, 0.03)
    assert [m.frequency_hz for m in result.modes["x"][1:]] == pytest.approx([3.3 * 2.618], rel=0.02)
    (best,) = [estimate for estimate in result.axes["x"].damping if estimate.recommended]
    assert best.curve == ("h1" if levels == ALL and not wind else "spectrum")
    assert best.damping_ratio == result.modes["x"][0].damping_ratio


def test_velocity_gives_what_acceleration_does():
    record = tremor.record(tremor.tremor(6, 0.02, wind=5))
    first, second = (
        measure(tremor.house(), r).result for r in (record, tremor.as_velocity(record))
    )
    check(second, 6, 0.02)
    assert second.modes["x"][0].frequency_hz == pytest.approx(
        first.modes["x"][0].frequency_hz, 1e-4
    )
    assert second.axes["x"].amplitude_m_s2 == pytest.approx(first.axes["x"].amplitude_m_s2, 1e-2)


@pytest.mark.parametrize(
    ("tone_hz", "wander", "share"), [(2.9, 0, 1), (4.7, 0, 1), (3.4, 0.005, 1), (2.5, 0.003, 0.5)]
)
def test_a_machine_is_passed_over(tone_hz, wander, share):
    slow = tremor.coloured(np.random.default_rng(1), len(TIME_S), lambda f: 1 / (1 + (20 * f) ** 4))
    force = 0.005 * np.sin(2 * np.pi * np.cumsum(tone_hz * (1 + wander * slow)) / 100)
    force *= 200 * share > TIME_S % 200
    result = analyse(tremor.tremor(4.5, 0.03) + on_roof(force), ROOF)
    check(result, 4.5, 0.03)
    assert min(abs(np.array(result.axes["x"].tones_hz) - tone_hz)) < 0.1


def test_footsteps_are_left_out():
    steps = on_roof(tremor.footsteps(np.random.default_rng(0), share=0.4))
    result = analyse(tremor.tremor(4.5, 0.03) + steps, ROOF)
    check(result, 4.5, 0.03)
    assert 200 < result.axes["x"].used_s < 450


def test_drift_gravity_spikes_and_gaps_do_no_harm():
    motion = tremor.tremor(4.5, 0.03)
    motion += 9.8 + 0.1 * tremor.coloured(np.random.default_rng(0), len(TIME_S), lambda f: f**-2.0)
    motion[2, [7000, 31000]] = 20
    motion[2, 20000:23000] = motion[1, 500::997] = np.nan
    check(analyse(motion, (1, 2)), 4.5, 0.03)


def test_clipping_keeps_the_frequency_and_adds_no_overtone():
    motion = tremor.tremor(3, 0.03, wind=30)
    light, heavy = (
        analyse(np.clip(motion, -c, c), ROOF, noise=0)
        for c in motion[2].std() * np.array([2.2, 0.8])
    )
    check(light, 3, 0.03)
    assert light.axes["x"].clipped_ratio == pytest.approx(0.028, rel=0.2)  # of a Gaussian
    assert (codes(light), codes(heavy)) == (["clipped"], ["badly_clipped"])
    assert heavy.modes["x"][0].frequency_hz == pytest.approx(3, rel=0.01)
    assert heavy.modes["x"][0].damping_ratio is None
    assert all(abs(mode.frequency_hz - 9) > 0.3 for mode in heavy.modes["x"])


@pytest.mark.parametrize("torsion_hz", [4.0, 4.85, 5.2])
def test_close_torsion_does_not_widen_or_replace_the_first_mode(torsion_hz):
    motion = tremor.tremor(4.5, 0.02) + 0.5 * tremor.tremor(torsion_hz, 0.02, seed=9)
    check(analyse(motion, ROOF), 4.5, 0.02)


def test_a_turned_sensor_does_not_give_y_the_mode_of_x():
    x, y = 4 * tremor.tremor(3.2, 0.03), tremor.tremor(5, 0.03, seed=1)
    result = analyse(x - 0.2 * y, ROOF, y=y + 0.2 * x)
    check(result, 3.2, 0.03)
    check(result, 5, 0.03, "y")


@pytest.mark.parametrize("soil_hz", [2.5, 3.9, 6.0])
def test_the_soil_is_not_taken_for_the_house(soil_hz):
    check(analyse(tremor.tremor(4.5, 0.05, soil_hz=soil_hz)), 4.5, 0.05)


def test_with_no_ground_sensor_a_rival_peak_is_named():
    assert "maybe_soil" in codes(analyse(tremor.tremor(6, 0.02, soil_hz=3.2), ROOF))


def test_a_reversed_sensor_is_named():
    result = analyse(tremor.tremor(4.5, 0.03) * [[1], [-1], [1]])
    check(result, 4.5, 0.03)
    assert codes(result) == ["opposed"]


@pytest.mark.parametrize("tone", [0, 3e-5, 1e-3])
def test_sensor_noise_gives_null_and_the_reason(tone):
    for seed in range(4):
        hum = tone * np.sin(2 * np.pi * (3.1 + seed) * TIME_S) * np.ones((3, 1))
        result = analyse(hum, noise=tremor.MEMS_M_S2_RT_HZ, seed=seed)
        assert as_json(result)["modes"]["x"] is None
        assert codes(result) == ["under_noise"]


def test_a_second_mode_alone_above_the_noise_is_not_called_the_first():
    second = tremor.swing(np.random.default_rng(0).standard_normal(len(TIME_S)), 11, 0.03)
    motion = 5e-4 * np.outer([0, -1.6, 1], second)
    result = analyse(motion, noise=tremor.MEMS_M_S2_RT_HZ)
    assert (result.modes["x"], codes(result)) == (None, ["no_first_mode"])


def test_a_mems_chip_in_a_wind_gives_a_mode_but_no_score():
    record = tremor.record(
        tremor.tremor(4.5, 0.03, wind=2, size=2e-4), noise=tremor.MEMS_M_S2_RT_HZ
    )
    result = measure(tremor.house(), record).result
    check(result, 4.5, 0.03)
    assert codes(result) == ["too_noisy_to_screen"]
    assert result.axes["x"].estimated_scores == ()


def test_the_stated_errors_are_the_size_of_the_real_ones():
    modes = [
        analyse(tremor.tremor(4, 0.03, seed, 300, wind=10), ROOF).modes["x"][0]
        for seed in range(20)
    ]
    frequency = [(m.frequency_hz - 4) / m.frequency_error_hz for m in modes]
    damping = [(m.damping_ratio - 0.03) / m.damping_error_ratio for m in modes]
    for sigmas in (frequency, damping):
        assert 0.6 < np.sqrt(np.mean(np.square(sigmas))) < 1.4


def test_a_dead_roof_sensor_is_named_and_the_floor_below_is_used():
    record = tremor.record(tremor.tremor(4.5, 0.03))
    record.values[2] = 0.25
    result = measure(tremor.house(), record, screen=False).result
    check(result, 4.5, 0.03)
    assert result.warnings[0].text().startswith("L2_x is silent")


def test_one_minute_of_a_lightly_damped_house():
    first = analyse(tremor.tremor(2.5, 0.01, duration_s=60)).modes["x"][0]
    assert first.frequency_hz == pytest.approx(2.5, rel=0.01)


def test_a_short_record_gives_the_first_mode_or_none_but_never_the_second():
    results = [analyse(tremor.tremor(1.8, 0.02, seed, 35), ROOF) for seed in range(20)]
    found_hz = [result.modes["x"][0].frequency_hz for result in results if result.modes["x"]]
    assert len(found_hz) > 10
    assert found_hz == pytest.approx([1.8] * len(found_hz), rel=0.05)


def test_a_record_in_shreds_gives_null():
    motion = tremor.tremor(4.5, 0.03, duration_s=60)
    motion[2, tremor.time_s(60) % 3 < 1] = np.nan
    assert codes(analyse(motion)) == ["too_broken"]


@pytest.mark.parametrize("kind", ["microtremor", "decay", "sweep", "earthquake"])
@pytest.mark.filterwarnings("error")
def test_odd_records_end_in_a_result(kind):
    random, count = np.random.default_rng(0), 3000
    walk, spike = (
        random.standard_normal((3, count)).cumsum(axis=1),
        random.standard_normal((3, count)),
    )
    spike[:, -3] = 1e4
    sine = np.sin(np.arange(count) / 4) * np.ones((3, 1))
    for values in (walk, spike, sine, np.sign(sine), np.round(0.3 * spike), 1e-12 * walk, 0 * sine):
        for rate_hz in (12.0, 100.0):
            record = replace(tremor.record(values, noise=0), rate_hz=rate_hz)
            result = measure(tremor.house(), record, kind).result
            assert result.modes["x"] or codes(result)


def test_what_cannot_be_measured_is_refused():
    record = tremor.record(tremor.tremor(4, 0.03, duration_s=40))
    for house, given, message in (
        (tremor.house(), replace(record, values=record.values[:, :1000]), "must last from 30 s"),
        (tremor.house(), replace(record, rate_hz=5.0), "5 samples a second"),
        (tremor.house((0,)), record, "every sensor is on level 0"),
        (tremor.house(), replace(record, names=("a", "b", "c")), "such as 'L2_x'"),
    ):
        with pytest.raises(InputError, match=message):
            measure(house, given)
