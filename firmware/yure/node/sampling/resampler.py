"""Puts one sensor's batches on the common grid."""

import logging
import math
from collections import deque

import numpy as np

from yure.analysis.dsp.signals import fill_gaps, runs
from yure.arrays import Bools, Floats
from yure.model.heartbeat import SensorHealth
from yure.node.sampling.batch import Batch, PollResult
from yure.node.sampling.screening import SPIKE_REACH, mend_spikes, stuck
from yure.node.sampling.settings import SensorSettings
from yure.wording.notes import Note, note
from yure_hal.chips import driver
from yure_hal.interpolation import Interpolator

log = logging.getLogger(__name__)

_STEER_S = 2.0
_GENTLE_S = 50e-6  # a correction beyond this is no jitter, and is made within _HURRY_S
_HURRY_S = 0.3
_MAX_STEER_S = 2e-3  # a larger correction is made at once, and marked as a gap
_MAX_HOLE_S = 2.0
_SILENT_S = 3.0
_NOISE_BLOCKS = 10


class _RunBuffer:
    """Samples of one run, with NaN in its holes, and the place that the grid has reached."""

    def __init__(self, batch: Batch) -> None:
        self.fit = batch
        self.first: int = batch.first
        self.values: Floats = np.empty((3, 0))
        self.position: float | None = None  # the sample number of the next grid point

    @property
    def end(self) -> int:
        return int(self.first + self.values.shape[1])

    def window(self, low: int, high: int) -> Floats:
        """Samples `low` to `high`, NaN where there are none. Earlier ones are forgotten."""
        if low < self.first:
            self.values = np.hstack([np.full((3, self.first - low), np.nan), self.values])
            self.first = low
        forgotten = min(low, self.end) - self.first
        self.values, self.first = self.values[:, forgotten:], self.first + forgotten
        known = self.values[:, : high - low]
        if (ahead := high - low - known.shape[1]) > 0:
            return np.hstack([known, np.full((3, ahead), np.nan)])
        return known


class ChannelResampler:
    def __init__(self, sensor: SensorSettings, grid_hz: float) -> None:
        kind = driver(sensor.chip)
        self._sensor = sensor
        self._grid_hz = grid_hz
        self._decode = kind.decode
        self._stream = kind.describe(sensor.chip_config())
        self._m_s2_per_code = np.array(self._stream.m_s2_per_code)[:, np.newaxis]
        self._limit_m_s2 = np.array(self._stream.limit_m_s2)[:, np.newaxis]
        self._interpolate = Interpolator(self._stream.rate_hz / grid_hz)
        self._margin: int = self._interpolate.reach + SPIKE_REACH
        self._stretches: list[_RunBuffer] = []
        self._last: Batch | None = None
        self._report = PollResult([], None, None, None, 0, 0, None)
        self._recent: deque[Floats] = deque(maxlen=_NOISE_BLOCKS)
        self._stuck_axes = ""
        self._silent_s = 0.0
        self._error_s = math.nan
        self._gaps = self._lost = self._bad_frames = self._spikes = 0
        self._clipped = self._restarts = 0

    @property
    def lag_s(self) -> float:
        """How long after a grid point all the samples that make it up have been polled."""
        stream = self._stream
        return (
            1.06 * (self._margin + stream.delay_samples + stream.poll_samples + 3) / stream.rate_hz
        )

    @property
    def start_s(self) -> float | None:
        """From when on there are samples: -inf for a chip that failed, None if not yet known."""
        if not self._stretches:
            return -math.inf if self._report.fault else None
        stretch = self._stretches[0]
        return stretch.fit.zero_s + (stretch.first + self._margin) * stretch.fit.period_s

    def add(self, report: PollResult) -> None:
        self._log_changes(report)
        self._report = report
        self._bad_frames += report.bad_frames
        self._restarts += report.restarts
        for batch in report.batches:
            self._add_batch(batch)

    def fill(self, index: int, values: Floats, clipped: Bools) -> float:
        """Writes the grid from `index` into `values`, which is all NaN. Returns the time error."""
        start_s, duration_s = index / self._grid_hz, values.shape[1] / self._grid_hz
        self._error_s, self._stuck_axes = math.nan, ""
        for stretch in list(self._stretches):
            fit = stretch.fit
            position = (start_s - fit.zero_s) / fit.period_s + self._stream.delay_samples
            if position > stretch.end + _MAX_HOLE_S / fit.period_s:
                self._stretches.remove(stretch)
            elif position + duration_s / fit.period_s > stretch.first:
                self._resample(stretch, position, values, clipped)
        self._silent_s = self._silent_s + duration_s if math.isnan(self._error_s) else 0.0
        self._recent.append(values)
        return self._error_s

    def health(self) -> SensorHealth:
        recent = np.hstack([np.empty((3, 0)), *self._recent])
        recent = recent[:, np.isfinite(recent).all(axis=0)]
        measured = recent.shape[1] > 1
        polled = self._report.polled_instead
        return SensorHealth(
            name=self._sensor.name,
            chip=self._sensor.chip.lower(),
            emulated=self._sensor.emulate is not None,
            fault=self._fault(),
            warning=note("sensor.polled", reason=polled) if polled else None,
            rate_hz=1 / self._last.period_s if self._last else None,
            noise_m_s2=float(recent.std(axis=1).max()) if measured else None,
            gravity_m_s2=float(np.linalg.norm(recent.mean(axis=1))) if measured else None,
            temperature_c=self._report.temperature_c,
            timing_error_s=None if math.isnan(self._error_s) else self._error_s,
            gaps=self._gaps,
            lost_samples=self._lost,
            bad_frames=self._bad_frames,
            spikes=self._spikes,
            clipped_samples=self._clipped,
            restarts=self._restarts,
        )

    def _fault(self) -> Note | None:
        if self._report.fault:
            return note("sensor.no_answer", reason=self._report.fault)
        if self._stuck_axes:
            return note("sensor.stuck", axes=", ".join(self._stuck_axes))
        return note("sensor.silent") if self._silent_s > _SILENT_S else None

    def _log_changes(self, report: PollResult) -> None:
        name = self._sensor.name
        if report.fault and report.fault != self._report.fault:
            log.warning("Sensor %s: %s", name, report.fault)
        elif self._report.fault and not report.fault:
            log.warning("Sensor %s answers again", name)
        if report.polled_instead != self._report.polled_instead:
            log.warning("Sensor %s is timed by polling: %s", name, report.polled_instead)

    def _add_batch(self, batch: Batch) -> None:
        last, self._last = self._last, batch
        same_run = last is not None and last.run_s == batch.run_s
        missing = 0
        if last is not None:
            end = last.first + len(last.data) // self._stream.sample_bytes
            if not same_run:
                end = round((last.zero_s + end * last.period_s - batch.zero_s) / batch.period_s)
            missing = batch.first - end
        if missing > 0 and (same_run or not batch.planned):
            self._gaps += 1
            self._lost += missing
        if not (same_run and self._stretches and missing * batch.period_s < _MAX_HOLE_S):
            self._stretches.append(_RunBuffer(batch))
        stretch = self._stretches[-1]
        codes = self._decode(batch.data)
        if (holes := np.isnan(codes[0])).any():  # which a chip that counts its samples marks
            self._gaps += len(runs(holes)[0])
            self._lost += int(holes.sum())
        parts = [stretch.values, codes * self._m_s2_per_code]
        if batch.first > stretch.end:
            parts.insert(1, np.full((3, batch.first - stretch.end), np.nan))
        stretch.values, stretch.fit = np.concatenate(parts, axis=1), batch

    def _resample(self, stretch: _RunBuffer, wanted: float, values: Floats, clipped: Bools) -> None:
        """Steers gently towards the fit's `wanted` position.

        Following each correction of the fit at once would make the sample times jitter. That
        mixes strong shaking down to low frequencies, which double integration then magnifies.
        """
        fit, count = stretch.fit, values.shape[1]
        behind = 0.0 if stretch.position is None else wanted - stretch.position
        if jumped := abs(behind) * fit.period_s > _MAX_STEER_S:
            behind = 0.0
            self._gaps += 1
        start = wanted - behind
        gentle = min(max(behind, -_GENTLE_S / fit.period_s), _GENTLE_S / fit.period_s)
        step = 1 / (fit.period_s * self._grid_hz) + gentle / max(_STEER_S * self._grid_hz, count)
        step += (behind - gentle) / max(_HURRY_S * self._grid_hz, count)
        stretch.position = start + count * step
        low = math.floor(start) - self._margin
        raw = stretch.window(low, math.ceil(stretch.position) + self._margin)
        positions = (start - low) + step * np.arange(count)
        own = slice(self._margin, math.floor(stretch.position) - low)
        gridded = self._screen_and_interpolate(raw, positions, own, clipped)
        if jumped:
            gridded[:, 0] = np.nan
        present = np.isfinite(gridded)
        if present.any():
            np.copyto(values, gridded, where=present)
            self._error_s = fit.error_s + abs(behind) * fit.period_s

    def _screen_and_interpolate(
        self, raw: Floats, positions: Floats, own: slice, clipped: Bools
    ) -> Floats:
        """`own` is the part of `raw` that belongs to this block and to no other."""
        self._spikes += mend_spikes(raw)
        at_limit = np.abs(raw) >= self._limit_m_s2
        if at_limit.any():
            clipped |= at_limit[:, own].any(axis=1)
            self._clipped += int(at_limit[:, own].any(axis=0).sum())
        missing = np.isnan(raw)
        if (frozen := stuck(raw)) is not None:
            missing |= frozen & ~at_limit
            # An axis that rests at the end of its range is dead too, but stays marked as clipped.
            dead = frozen[:, own].all(axis=1)
            self._stuck_axes = "".join("xyz"[axis] for axis in np.flatnonzero(dead))
        if not missing.any():
            return self._interpolate(raw, positions)
        gridded = self._interpolate(fill_gaps(raw, missing), positions)
        # Every missing sample must show in a grid point, however the two fall.
        reach = math.ceil(self._stream.rate_hz / self._grid_hz / 2)
        near = np.rint(positions).astype(np.intp)[:, np.newaxis] + np.arange(-reach, reach + 1)
        gridded[missing[:, near].any(axis=2)] = np.nan
        return gridded
