"""The realistic simulator against theory."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from support.shaking import RATE_HZ, house
from yure.analysis.mechanics.leapfrog import leapfrog
from yure.arrays import GRAVITY_M_S2 as G
from yure.model.house import Sensor
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.real_house import Scenario, Shock, shake
from yure_tools.simulator.springs import FAILING_LAWS, LAWS, Law, Springs
from yure_tools.simulator.structure import DEPTH_M, WIDTH_M, Build

HEIGHT_M = 2.9
TIME_S = np.arange(800) / RATE_HZ
# Floors so stiff, and walls so damped, that a storey is one oscillator that soon comes to rest.
ELASTIC = Build(frequency_hz=2.0, floor_n_m=3e7, damping_ratio=0.1, law=LAWS["linear"])
OMEGA = 4 * np.pi


def along_x(accel_m_s2):
    return np.outer([1, 0, 0], accel_m_s2)


def quake(pga_m_s2):
    return Shock(with_rest(synthetic_motion(pga_m_s2, 5, RATE_HZ, 3, 1.2), RATE_HZ, 1, 6))


def one_mass(force_n, pushes, step_s, start_m=0.0):
    steps = leapfrog(force_n, -np.eye(1), pushes, step_s, np.full(1, start_m))
    return np.array([deformed_m[0] for deformed_m, _ in steps])


def test_free_vibration_has_the_period_and_decay_of_theory():
    time_s, ratio = np.arange(3000) / 1000, 0.05
    found = one_mass(lambda d, v: OMEGA**2 * d + 2 * ratio * OMEGA * v, 0 * time_s, 0.001, 1.0)
    # Rest is half a step before the first.
    time_s, root = time_s + 0.0005, np.sqrt(1 - ratio**2)
    turn = OMEGA * root * time_s
    true = np.exp(-ratio * OMEGA * time_s) * (np.cos(turn) + ratio / root * np.sin(turn))
    assert found == pytest.approx(true, abs=3e-4)


def test_a_sudden_load_on_a_yielding_spring_balances_energy():
    """Biggs, Introduction to Structural Dynamics, section 2.7: 1 / (2 (1 - load / strength))."""
    springs = Springs(Law((1.0,), (1.0,)), np.ones(1), np.ones(1))
    found = one_mass(lambda d, _: springs.force_n(d), np.full(1500, 0.8), 0.01)
    assert found.max() == pytest.approx(2.5, rel=1e-3)


def test_a_timber_wall_softens_early_and_never_regains_lost_strength():
    law = FAILING_LAWS["wood"]
    springs = Springs(law, np.array([1 / law.strength_ratio()]), np.ones(1))
    ratios = (1 / 1000, 1 / 120, 1 / 30, 1 / 10, -1 / 30)
    forces = [springs.force_n(np.array([ratio]))[0] for ratio in ratios]
    assert forces == pytest.approx([0.21, 0.71, 1, 0.5, -0.5], abs=0.01)


def test_a_tilted_foundation_is_felt_by_all_and_p_delta_adds_to_the_lean():
    shock = Shock(quake(0.1).ground_m_s2, tilt_rad=(0.03, 0))
    (run,) = shake([Scenario(house("post", 1), [shock], ELASTIC)])
    lean = G * np.sin(0.03) / (OMEGA**2 * HEIGHT_M - G)
    assert run.truth.residual_drift_ratio[0, 0] == pytest.approx(lean, rel=0.003)
    assert run.truth.ground_tilt_rad == pytest.approx(0.03)
    gravity = [
        G * part for angle in (0.03, 0.03 + lean) for part in (-np.sin(angle), 0, np.cos(angle))
    ]
    assert run.record.values[:, -100:].mean(axis=1) == pytest.approx(gravity, abs=2e-4)


def test_an_open_front_twists_as_the_building_code_says():
    """Under a slow push a wall drifts 1 + e y / r² times as far as the centre of stiffness."""
    places = [Sensor(f"at{n}", 1, position_m=(WIDTH_M / 2, n * DEPTH_M)) for n in (0.5, 0, 1)]
    build = replace(ELASTIC, frequency_hz=5.0, floor_n_m=1e8, eccentricity_ratios=(0.4, 0))
    build = replace(build, damping_ratio=0.02)
    push = [Shock(along_x(np.sin(np.pi * TIME_S / 8) ** 2))]
    homes = [
        msgspec.structs.replace(house(storeys=1), sensors=(Sensor("L0", 0), one)) for one in places
    ]
    runs = shake([Scenario(home, push, build) for home in homes])
    centre, front, back = (run.truth.peak_drift_ratio[0, 0] for run in runs)
    # Three lines whose shares grow by one factor, placed so that e / r is 0.4.
    growth = np.linspace(1, 9, 999)[:, None] ** np.arange(3)
    shares, lines_m = growth / growth.sum(axis=1)[:, None], DEPTH_M / 2 * np.arange(-1, 2)
    e = shares @ lines_m
    r2 = shares @ lines_m**2 - e**2 + 1.2 * WIDTH_M**2 / 6
    at = np.abs(e / np.sqrt(r2) - 0.4).argmin()
    true = 1 + e[at] * (e[at] - lines_m) / r2[at]
    assert [front / centre, back / centre] == pytest.approx(true[[0, 2]] / true[1], rel=0.02)
    assert runs[0].truth.worst_drift_ratio == pytest.approx(front)


def test_a_house_keeps_its_damage_and_a_weak_one_falls():
    shocks = [quake(1), quake(9), quake(1)]
    builds = [Build(0.5), Build(0.12)]
    old, weak = shake([Scenario(house("post"), shocks, build) for build in builds])
    before, main, after = old.shocks
    assert 1 / 60 < main.worst_drift_ratio < 1 / 5
    assert after.worst_drift_ratio > 1.5 * before.worst_drift_ratio
    start_m_s2 = old.split()[2].values[3:5, :50].mean(axis=1)
    assert start_m_s2 == pytest.approx(-G * main.residual_drift_ratio[:, 0], rel=0.02, abs=2e-3)
    assert [shock.collapsed for shock in weak.shocks] == [False, True, True]
    assert np.abs(weak.shocks[2].residual_drift_ratio).max() > 1 / 3


def test_a_run_does_not_depend_on_its_batch():
    short = Scenario(house(), [Shock(quake(6).ground_m_s2[:, :430])], Build(0.5))
    other = Scenario(house("post"), [Shock(quake(2).ground_m_s2[:, :600])], Build(0.9))
    (alone,), (_, together) = shake([short]), shake([other, short])
    assert together.record.values == pytest.approx(alone.record.values, abs=1e-9)


def on_bearings(base):
    home = house(storeys=1, base=base)
    return msgspec.structs.replace(home, sensors=(*home.sensors, Sensor("G", 0, "ground")))


def test_a_house_on_stones_slides_as_newmarks_block():
    """Newmark (1965): a pulse A lasting t moves a block A t² (A / friction - 1) / 2."""
    pulse = along_x(8.0 * ((TIME_S >= 1) & (TIME_S < 1.5)))[:, :300]
    stiff = replace(ELASTIC, frequency_hz=18.0, floor_n_m=2e8)
    (run,) = shake([Scenario(on_bearings("sliding"), [Shock(pulse)], stiff)])
    rigid_m = 8 * 0.5**2 * (8 / (0.4 * G) - 1) / 2
    # Friction grows over the first millimetre; the impulse lost then acts for the whole slide.
    give_m = 2 / 3 * np.sqrt(2 * 0.001 / 8) * 8 * 0.5
    assert run.truth.base_slide_m == pytest.approx(rigid_m + give_m, rel=0.01)
    assert run.record.values[[0, 6], 130:140].mean(axis=1) == pytest.approx([0.4 * G, 8], rel=0.03)


def test_isolators_swing_with_their_period_and_lose_to_friction():
    """Under a sudden push, Coulomb friction stops the first swing at 2 (push - friction) / ω²."""
    push = along_x(1.5 * (TIME_S >= 1))[:, :400]
    stiff = replace(ELASTIC, frequency_hz=8.0)
    (run,) = shake([Scenario(on_bearings("isolated"), [Shock(push)], stiff)])
    true_m = 2 * (1.5 - 0.05 * G) / (2 * np.pi / 3.2) ** 2
    assert run.truth.base_slide_m == pytest.approx(true_m, rel=0.01)
