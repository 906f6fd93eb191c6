"""Five real houses' microtremor, felt by emulated M-A352s and sampled as a node does."""

from dataclasses import replace

import numpy as np
import pytest

from support.sampling import Stretch, mems
from yure import ambient
from yure.model.house import load_house
from yure.model.record import Record
from yure.node.sampling.playback import record_motion
from yure.node.sampling.sampler import Sampler
from yure_hal.clock import SimulatedClock
from yure_tools import read_record


def as_acceleration(record):
    count = record.values.shape[1]
    omega = 2 * np.pi * np.fft.rfftfreq(count, 1 / record.rate_hz)
    values = np.fft.irfft(np.fft.rfft(record.values) * 1j * omega, count)
    return replace(record, values=values, velocities=frozenset())


def through_the_sensors(house, record):
    sensors = [
        mems(sensor.name, (n - 1) * 4e-5, noise=1, chip="M-A352")
        for n, sensor in enumerate(house.sensors)
    ]
    channels = {sensor.name: [f"{sensor.name}_{axis}" for axis in "xyz"] for sensor in sensors}
    motions = {name: record_motion(record, axes, 1.0) for name, axes in channels.items()}
    with Sampler.in_process(sensors, SimulatedClock(), motions, block_s=1.0) as sampler:
        values = Stretch(sampler, record.duration_s - 2).values
    names = tuple(name for axes in channels.values() for name in axes)
    return Record(names, values.reshape(len(names), -1).astype(np.float32), sampler.rate_hz)


@pytest.mark.reference
@pytest.mark.parametrize("case", "abcde")
def test_the_survey_finds_what_the_records_themselves_give(shared, case):
    folder = shared / "cases" / f"real-house-{case}"
    house, record = load_house(folder / "house.toml"), read_record(folder / "record.csv.gz")
    own = ambient(house, record)
    surveyed = ambient(house, through_the_sensors(house, as_acceleration(record)))
    for axis in "xy":
        own_hz, surveyed_hz = (each["modes"][axis][0]["frequency_hz"] for each in (own, surveyed))
        scores = [each["axes"][axis]["estimated_scores"][1]["score"] for each in (own, surveyed)]
        print(f"{case} {axis}: {own_hz:.3f} and {surveyed_hz:.3f} Hz, scores {np.round(scores, 2)}")
        assert surveyed_hz == pytest.approx(own_hz, rel=0.02)
        assert scores[1] == pytest.approx(scores[0], abs=0.34 / 2)  # half the paper's scatter
