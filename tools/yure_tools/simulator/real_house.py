"""Houses that twist, soften, lean, slide and fall, through one shock or several in a row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from yure.analysis.dsp.signals import downsample, upsample
from yure.analysis.mechanics.frame import GROUND
from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import AXES
from yure_tools.simulator.batch import Response, respond
from yure_tools.simulator.motion import time_of_energy_s
from yure_tools.simulator.sensors import tipped
from yure_tools.simulator.shaking import STILL_S, Truth, WallKey, as_record, steps_per_sample
from yure_tools.simulator.structure import Assembly, Build

_STEPS_PER_RAD = 1.5  # of the highest mode, which is that of a floor and carries little
_BATCH_STEPS = 1_500_000  # of all its houses together: about 250 MB
_MAX_VALUES = 100_000_000  # kept of one house
_CREEP_S = 10.0


@dataclass(frozen=True, eq=False)
class Shock:
    ground_m_s2: Floats  # (x, y, z; sample), with rest before and after
    tilt_rad: tuple[float, float] = (0.0, 0.0)  # that it adds to the foundation's, towards x and y
    creep_share: float = 0.0  # of that tilt: what comes in the minute after the strong shaking


@dataclass(frozen=True, eq=False)
class Scenario:
    """The house keeps its damage, lean, slide and tilt from each shock to the next."""

    house: House
    shocks: Sequence[Shock]
    build: Build = field(default_factory=Build)
    rate_hz: float = 100.0


@dataclass(frozen=True, eq=False)
class Aftermath:
    record: Record  # of all shocks in a row, as perfect sensors read it
    truth: Truth  # of them all
    shocks: tuple[Truth, ...]
    windows: tuple[slice, ...]  # each shock's samples

    def split(self, record: Record | None = None) -> list[Record]:
        """A record for each shock: of the perfect one, or of an uncut reading of it."""
        whole = record or self.record
        return [replace(whole, values=whole.values[:, window]) for window in self.windows]


def shake(scenarios: Sequence[Scenario]) -> list[Aftermath]:
    """Give many at once: it is far quicker, and a house's run does not depend on the others."""
    jobs = [_Job(scenario) for scenario in scenarios]
    runs: dict[_Job, Aftermath] = {}
    for batch in _batches(jobs):
        responses = respond(
            [job.structure for job in batch],
            [job.fine_ground_m_s2() for job in batch],
            [job.feels() for job in batch],
            batch[0].step_s,
            batch[0].substeps,
        )
        runs |= {job: job.run(response) for job, response in zip(batch, responses, strict=True)}
    return [runs[job] for job in jobs]


class _Job:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._rate_hz = scenario, scenario.rate_hz
        self.structure = structure = Assembly(scenario.house, scenario.build)
        edges = np.cumsum([0, *(shock.ground_m_s2.shape[1] for shock in scenario.shocks)]).tolist()
        self._windows = tuple(slice(*pair) for pair in pairwise(edges))
        kept = len(structure.deformation) + 4 * len(scenario.house.sensors)
        self.substeps = steps_per_sample(
            np.array([structure.first_rad_s, structure.highest_rad_s()]),
            scenario.build.damping_ratio,
            self._rate_hz,
            edges[-1] * kept / _MAX_VALUES,
            _STEPS_PER_RAD,
        )
        self.steps, self.step_s = edges[-1] * self.substeps, 1 / (self._rate_hz * self.substeps)
        sizes = (len(structure.frame.walls), len(structure.deformation), structure.slides)
        self.kind = (repr(structure.law), *sizes, self.substeps, self.step_s)

    def fine_ground_m_s2(self) -> Floats:
        """In the foundation's own axes, where a tilt is a steady push of gravity."""
        ground_m_s2 = upsample(self._ground_m_s2()[:2], self.substeps)
        return ground_m_s2 - GRAVITY_M_S2 * np.sin(self._tilt_rad(self.substeps))

    def feels(self) -> Floats:
        sensors = self._scenario.house.sensors
        return np.array([self.structure.motion(one, axis) for one in sensors for axis in AXES])

    def run(self, response: Response) -> Aftermath:
        tilt_rad = self._tilt_rad(1)
        truth, *shocks = (
            self._truth(response.deformed_m[:, window], tilt_rad[:, window])
            for window in (slice(None), *self._windows)
        )
        return Aftermath(self._record(response, tilt_rad), truth, tuple(shocks), self._windows)

    def _ground_m_s2(self) -> Floats:
        return np.hstack([shock.ground_m_s2 for shock in self._scenario.shocks])

    def _tilt_rad(self, substeps: int) -> Floats:
        count = self._windows[-1].stop * substeps
        tilt_rad = np.zeros((2, count))
        for shock, window in zip(self._scenario.shocks, self._windows, strict=True):
            if not any(shock.tilt_rad):
                continue
            time_s = (np.arange(count) / substeps - window.start) / self._rate_hz
            first_s, last_s = (
                time_of_energy_s(shock.ground_m_s2, self._rate_hz, share) for share in (0.1, 0.95)
            )
            phase = np.clip((time_s - first_s) / max(last_s - first_s, 3), 0, 1)
            during = phase - np.sin(2 * np.pi * phase) / (2 * np.pi)
            late = np.maximum(time_s - last_s, 0) / _CREEP_S
            after = 1 - (1 + late) * np.exp(-late)
            tilt_rad += np.outer(shock.tilt_rad, during + shock.creep_share * (after - during))
        return tilt_rad

    def _record(self, response: Response, tilt_rad: Floats) -> Record:
        house, build, structure = self._scenario.house, self._scenario.build, self.structure
        felt_m_s2 = downsample(response.felt_m_s2, self.substeps).reshape(len(house.sensors), 2, -1)
        up_m_s2 = GRAVITY_M_S2 * np.cos(np.hypot(*tilt_rad)) + self._ground_m_s2()[2]
        # A tilting foundation carries the floors sideways, too slowly to load the walls.
        swing_rad_s2 = np.gradient(np.gradient(tilt_rad, axis=1), axis=1) * self._rate_hz**2
        rows: list[Floats] = []
        for sensor, level_m_s2 in zip(house.sensors, felt_m_s2, strict=True):
            above_m = structure.frame.heights_m[: sensor.level].sum()
            accel_m_s2 = np.vstack([level_m_s2 + above_m * swing_rad_s2, up_m_s2])
            follows = build.post_follows if sensor.mount == "post" else build.floor_follows
            if sensor.level and follows:
                drift_ratio = structure.drift(sensor.level, sensor) @ response.deformed_m
                accel_m_s2 = tipped(accel_m_s2, follows * np.arctan(drift_ratio))
            rows.extend(accel_m_s2)
        return as_record(house, rows, self._rate_hz)

    def _truth(self, deformed_m: Floats, tilt_rad: Floats) -> Truth:
        structure, frame = self.structure, self.structure.frame
        sensors = {sensor.level: sensor for sensor in reversed(self._scenario.house.sensors)}
        weights = np.stack([structure.drift(n, sensors.get(n)) for n in frame.levels], axis=1)
        walls: dict[WallKey, float] = {
            (wall.storey, wall.direction, wall.line): np.abs(drift_m).max() / wall.height_m
            for wall, drift_m in zip(frame.walls, deformed_m, strict=False)
        }
        return Truth.of(
            weights @ deformed_m,
            self._rate_hz,
            walls,
            float(np.hypot(*tilt_rad[:, -round(STILL_S * self._rate_hz) :].mean(axis=1))),
            float(np.hypot(*deformed_m[-GROUND:]).max()) if structure.slides else 0.0,
        )


def _batches(jobs: Sequence[_Job]) -> Iterator[list[_Job]]:
    """Of one kind and of like length, since all are stepped as long as the longest."""
    ordered = sorted(jobs, key=lambda job: (job.kind, -job.steps))
    for _, alike in groupby(ordered, key=lambda job: job.kind):
        waiting = list(alike)
        while waiting:
            size = max(1, _BATCH_STEPS // waiting[0].steps)
            yield waiting[:size]
            del waiting[:size]
