"""The trigger's rules, on motions with a MEMS chip's noise."""

import numpy as np
import pytest
from scipy.signal import resample

from support.nodes import quake
from yure.node.recording.activity import ActivityMeter
from yure.node.recording.trigger import Shaking, TriggerSettings, shaken_sensors
from yure_bench.soak import household
from yure_bench.soak.scene import NAMES, by_level
from yure_tools import read_record

RATE_HZ = 100
NOISE_M_S2 = 25e-6 * 9.80665 * np.sqrt(RATE_HZ / 2)
SETTINGS = TriggerSettings()


def events(motion, before_s=8, after_s=15, seed=0):
    """[trigger, end] of each event, in seconds from the start of (level, axis, sample)."""
    motion = np.pad(motion, ((0, 0), (0, 0), (before_s * RATE_HZ, after_s * RATE_HZ)))
    motion = motion + np.random.default_rng(seed).normal(0, NOISE_M_S2, motion.shape)
    motion[:, 2] += 9.8
    meter = ActivityMeter(NAMES[: len(motion)], RATE_HZ, SETTINGS.min_duration_s)
    found, shaking = [], None
    for end in range(25, motion.shape[2], 25):
        if not meter.feed(motion[:, :, end - 25 : end], learn=shaking is None):
            continue
        now_s, activities = end / RATE_HZ - before_s, meter.activities()
        if shaking is None and shaken_sensors(activities, {"L0"}, SETTINGS):
            shaking = Shaking(now_s, SETTINGS)
            found.append([now_s, None])
        if shaking:
            shaking.update(now_s, activities, {"L0"})
            if shaking.still:
                found[-1][1], shaking = now_s, None
                meter.settle()
    return found


def on_grid(values, rate_hz):
    return resample(values, round(values.shape[-1] * RATE_HZ / rate_hz), axis=-1)


@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize(
    ("noise", "count"),
    [(household.door_slam, 10), (household.running_feet, 10), (household.washing_machine, 3)],
)
def test_household_noise_gives_no_event(noise, count, level):
    rng = np.random.default_rng(level)
    for seed in range(count):
        assert events(on_grid(noise(level, rng), household.RATE_HZ), 8, 3, seed) == []


@pytest.mark.parametrize("levels", [1, 3])
def test_a_spike_of_full_scale_gives_no_event(levels):
    motion = np.zeros((levels, 3, 500))
    motion[:, 0, [24, 250]] = 40.0
    assert events(motion) == []


def test_a_sensor_knocked_askew_gives_no_event():
    motion = np.zeros((3, 3, 2000))
    motion[0, 0, 100:] = 1.0
    assert events(motion, after_s=0) == []


def test_the_foundation_alone_is_not_believed_while_the_floors_above_are_still():
    motion = by_level(quake(0.1))
    assert len(events(motion)) == 1
    assert events(motion * [[[1]], [[0]], [[0]]]) == []


@pytest.mark.parametrize("duration_s", [5.0, 30.0])
def test_five_gal_gives_one_event(duration_s):
    ((begin_s, end_s),) = events(by_level(quake(0.05, duration_s)))
    assert 0 < begin_s < 0.3 * duration_s + 2 < end_s


@pytest.mark.parametrize("way", [np.nan, 0.0], ids=["unplugged", "deaf"])
@pytest.mark.parametrize("broken", [[0], [1], [1, 2], [0, 1]])
def test_a_damaging_earthquake_is_never_missed(broken, way):
    motion = by_level(quake(2.0))
    motion[broken] *= way
    assert events(motion)[0][0] < 2.5


def test_an_earthquake_is_heard_over_a_washing_machine():
    motion = on_grid(household.washing_machine(1, np.random.default_rng(0)), household.RATE_HZ)
    shaking = by_level(quake(0.1))
    motion[:, :, 6000 : 6000 + shaking.shape[2]] += shaking
    ((begin_s, _),) = events(motion)
    assert 60 < begin_s < 65


def test_a_chip_on_its_side_does_not_take_jumping_for_swaying():
    time_s = np.arange(3000) / RATE_HZ
    bounce = np.where(time_s > 15, np.sin(2 * np.pi * 5 * time_s), 0)
    motion = np.zeros((3, 3, len(time_s)))
    motion[1, 0] = bounce
    assert len(events(motion, 0, 0)) == 1
    motion[1, 0] += 9.8
    motion[1, 2] -= 9.8
    assert events(motion, 0, 0) == []


def test_a_sensor_that_turns_noisy_for_good_does_not_record_for_ever():
    meter = ActivityMeter(("L0",), RATE_HZ, SETTINGS.min_duration_s)
    noise = np.random.default_rng(0).normal(0, 5, (1, 3, 2000))
    meter.feed(noise[:, :, :1000], learn=False)
    assert shaken_sensors(meter.activities(), {"L0"}, SETTINGS)
    meter.settle()
    meter.feed(noise[:, :, 1000:], learn=True)
    assert not shaken_sensors(meter.activities(), {"L0"}, SETTINGS)


def test_an_event_lasts_until_the_house_is_still():
    time_s = np.arange(6000) / RATE_HZ
    motion = np.zeros((2, 3, len(time_s)))
    motion[0, :, :2500] = by_level(quake(2.0))[0]
    motion[1, 0] = 4 * np.exp(-time_s / 8) * np.sin(2 * np.pi * 3 * time_s)
    ((_, end_s),) = events(motion)
    # The roof is down to 5 gal, the most that counts as still, after 8 ln(80) = 35 s.
    assert 35 + 12 < end_s < 35 + 16


GROUND_MOTIONS = "AA06* AOM* CE89* ELC* HACH* Q4* RSN11*.AT2 RSN6* RSN7* ce89* taka* NGNH*2"


@pytest.mark.parametrize("pattern", GROUND_MOTIONS.split())
def test_every_real_record_triggers_as_it_is_and_scaled_to_five_gal(shared, pattern):
    paths = sorted((shared / "data" / "ground-motion").glob(pattern))
    record = read_record(paths, "gal" if pattern[:3] in ("ELC", "HAC", "tak") else None)
    ground = np.nan_to_num(record.values[np.argsort(record.names)])
    ground = on_grid(ground - np.median(ground, axis=1, keepdims=True), record.rate_hz)
    ground = np.pad(ground, ((0, 3 - len(ground)), (0, 0)))[:, : 60 * RATE_HZ]
    pga_m_s2, rigid_house = np.abs(ground).max(), np.stack([ground] * 3)
    assert bool(events(rigid_house)) == (pga_m_s2 > 0.05)
    assert events(rigid_house * 0.05 / pga_m_s2)
