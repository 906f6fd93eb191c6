"""Runs one node through earthquakes and household noise, and counts what it made of them."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from yure.arrays import Floats
from yure.model.values import Values
from yure.node.config import NodeSettings
from yure.node.lifecycle import opened
from yure.node.sampling.sampler import Sampler
from yure.node.service import Node
from yure.node.timekeeping import TimeSettings
from yure_bench.soak import household
from yure_bench.soak.scene import HOUSE, NAMES, QUAKE_RATE_HZ, SENSORS, Scene, by_level, earthquake
from yure_hal.clock import SimulatedClock

SHORTEST_TURN_S = 150.0  # per earthquake, so that each is over before the next
_PER_HOUR = {household.door_slam: 20, household.running_feet: 6, household.washing_machine: 0.5}
_BIT_ERRORS_PER_HOUR = 6
_WEAKEST_M_S2, _STRONGEST_M_S2 = 0.05, 8.0
_MOST_GROWTH_MB = 5.0


class Outcome(Values, frozen=True):
    hours: float
    earthquakes: int
    household_noises: int
    bit_errors: int
    events: int
    missed: int
    false_events: int
    summaries: int
    verdicts: dict[str, int]
    lost_samples: int
    memory_growth_mb: float  # resident, from a third of the run to its end
    written_mb: float  # by the node's main process, what goes to the analysis included
    trigger_cpu_ratio: float  # of one core, for ring, trigger and recorder

    @property
    def passed(self) -> bool:
        return (
            self.events == self.summaries == self.earthquakes
            and self.missed == self.false_events == self.lost_samples == 0
            and self.memory_growth_mb < _MOST_GROWTH_MB
        )


def soak(
    folder: Path,
    hours: float,
    earthquakes: int,
    seed: int = 0,
    progress: Callable[[float], None] = lambda done_s: None,
) -> Outcome:
    rng, duration_s = np.random.default_rng(seed), hours * 3600
    scene, clock = Scene(), SimulatedClock()
    onsets_s = _plan_earthquakes(scene, duration_s, earthquakes, rng)
    noises = _plan_household(scene, hours, rng)
    flips_s = sorted(rng.uniform(0, duration_s, round(_BIT_ERRORS_PER_HOUR * hours + 0.5)))
    bit_errors = len(flips_s)
    settings = NodeSettings(SENSORS, "soak", str(folder), time=TimeSettings(chrony=False))
    lost, cpu_s, early_mb, written = 0, 0.0, None, _written_bytes()
    with (
        Sampler.in_process(SENSORS, clock, scene.motions(), block_s=1.0) as sampler,
        opened(settings, sampler, HOUSE) as node,
    ):
        while clock.monotonic() < duration_s:
            if flips_s and flips_s[0] < clock.monotonic():
                sampler.emulators[NAMES[int(flips_s.pop(0)) % len(NAMES)]].flip_bit()
            block = sampler.read()
            lost += int(np.isnan(block.values).sum())
            cpu_s -= time.thread_time()
            node.step(block)
            cpu_s += time.thread_time()
            if early_mb is None and block.end_s > duration_s / 3:
                early_mb = _resident_mb()
            progress(block.end_s)
        node.finish()
        growth_mb = _resident_mb() - (early_mb or 0)
        missed, false_events, verdicts = _score(node, onsets_s + clock.utc_offset_s())
        return Outcome(
            hours,
            earthquakes,
            noises,
            bit_errors,
            len(verdicts),
            missed,
            false_events,
            len(node.outbox.waiting()),
            {verdict: verdicts.count(verdict) for verdict in sorted(set(verdicts))},
            lost + sum(sensor.lost_samples for sensor in sampler.health()),
            growth_mb,
            (_written_bytes() - written) / 1e6,
            cpu_s / duration_s,
        )


def _plan_earthquakes(
    scene: Scene, duration_s: float, count: int, rng: np.random.Generator
) -> Floats:
    turn_s = duration_s / max(count, 1)
    onsets_s = turn_s * np.arange(count) + rng.uniform(30, turn_s - 90, count)
    peaks_m_s2 = rng.permutation(np.geomspace(_WEAKEST_M_S2, _STRONGEST_M_S2, count))
    for onset_s, pga_m_s2 in zip(onsets_s, peaks_m_s2, strict=True):
        make = partial(_quake, pga_m_s2, rng.uniform(10, 40), int(rng.integers(2**31)))
        scene.add(onset_s, QUAKE_RATE_HZ, make)
    return onsets_s


def _quake(pga_m_s2: float, duration_s: float, seed: int) -> Floats:
    return by_level(earthquake(pga_m_s2, duration_s, seed, before_s=0.0))


def _plan_household(scene: Scene, hours: float, rng: np.random.Generator) -> int:
    """At any time, so some of it falls in an earthquake."""
    count = 0
    for noise, per_hour in _PER_HOUR.items():
        for start_s in rng.uniform(0, hours * 3600, round(per_hour * hours + 0.5)):
            scene.add(start_s, household.RATE_HZ, partial(noise, count % len(NAMES), *rng.spawn(1)))
            count += 1
    return count


def _score(node: Node, onsets_utc_s: Floats) -> tuple[int, int, list[str]]:
    """An earthquake counts as found if an event holds its first ten seconds."""
    summaries = [report.summary for report in node.events.reports()]
    starts_s = np.array([summary.start_utc_s for summary in summaries], float)[:, np.newaxis]
    ends_s = starts_s + np.array([summary.duration_s for summary in summaries])[:, np.newaxis]
    holds = (starts_s <= onsets_utc_s) & (onsets_utc_s + 10 <= ends_s)
    missed, false_events = (int((~holds.any(axis=axis)).sum()) for axis in (0, 1))
    return missed, false_events, [summary.result.verdict for summary in summaries]


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _written_bytes() -> int:
    words = Path("/proc/self/io").read_text().split()
    return int(words[words.index("wchar:") + 1])
