"""Boils each sensor's samples down to the few levels from which the trigger decides.

A level is the amplitude of the motion below 10 Hz in a quarter of a second. The filter is a short
FIR, so a knock or a bit error cannot ring on in it. The short-term average of STA/LTA (Allen,
"Automatic earthquake recognition and timing from single traces", 1978) is replaced by the level
*sustained* for the minimum duration, which no impulse can raise, however hard.
"""

import msgspec
import numpy as np

from yure.analysis.dsp.signals import fill_gaps
from yure.arrays import Floats

FRAME_S = 0.25
_FILTER_S = 0.1  # a Hann window this long passes half at 10 Hz and 3 % from 19 Hz up
_VERTICAL_WEIGHT = 0.2  # people load a floor vertically; damage is horizontal
_WINDOW_RATIO = 1.5  # the minimum duration must fit in a window this much longer
_STRONG_FRAMES = 4
_RECENT_FRAMES = 8
_BACKGROUND_S = 30.0
_QUIET_M_S2 = 0.002  # a MEMS chip's own level, and the lowest background assumed
# Slams, steps and spinning drums have nearly all their motion above the filter.
_LOW_SHARE = 0.2
# An impulse's ringing lies far below its peak.
_TAIL_SHARE = 0.1
# An earthquake's level jumps by a third from frame to frame; a machine's glides.
_STEADY_RATIO = 0.1
_LOUDEST_START_M_S2 = 0.02
_STIRRING_M_S2 = 0.02


class Activity(msgspec.Struct, frozen=True):
    sensor: str
    live: bool = False
    sustained_m_s2: float = 0.0  # earthquake-like motion, held for the minimum duration
    strong_m_s2: float = 0.0  # any motion, held for a second
    recent_m_s2: float = 0.0  # the highest of the last two seconds
    background_m_s2: float = _QUIET_M_S2  # the long-term average
    rising_s: float = 0.0  # since the sensor was last at its background
    stirring: bool = False  # the last quarter second could be the start of an earthquake


class ActivityMeter:
    def __init__(self, sensors: tuple[str, ...], rate_hz: float, min_duration_s: float) -> None:
        self._sensors = sensors
        self._frame = round(FRAME_S * rate_hz)
        self._held = max(1, round(min_duration_s / FRAME_S))
        self._filter = _filter_matrix(self._frame, round(_FILTER_S * rate_hz))
        count = len(sensors)
        self._rest = np.empty((count, 3, 0))
        self._gravity_m_s2 = np.zeros((count, 3))
        length = max(round(_WINDOW_RATIO * self._held), _RECENT_FRAMES)
        self._levels = np.zeros((count, length))
        self._earthquake_like = np.zeros((count, length))
        self._background = np.full(count, _QUIET_M_S2)
        self._rising_s = np.zeros(count)
        self._frames = 0
        self._silent_frames = np.full(count, _RECENT_FRAMES)

    def feed(self, values_m_s2: Floats, learn: bool) -> bool:
        """Takes (sensor, axis, sample); true if the levels moved on.

        The background follows only while `learn` is set, so that an event does not raise it.
        """
        rest = np.concatenate([self._rest, values_m_s2], axis=2)
        needed = len(self._filter)
        starts = range(0, rest.shape[2] - needed + 1, self._frame)
        for start in starts:
            self._add_frame(rest[:, :, start : start + needed], learn)
        self._rest = rest[:, :, len(starts) * self._frame :]
        return bool(starts)

    def settle(self) -> None:
        """Takes the present motion as the background: what outlasts an event is no new one."""
        self._background = np.maximum(self._background, np.median(self._levels, axis=1))

    def activities(self) -> list[Activity]:
        ranked = np.sort(self._levels, axis=1)
        sustained = np.sort(self._earthquake_like, axis=1)[:, -self._held]
        sustained[sustained < _TAIL_SHARE * ranked[:, -1]] = 0
        jumps = np.sort(np.abs(self._levels[:, 1:] - self._levels[:, :-1]), axis=1)
        middle = jumps.shape[1] // 2
        glide = _STEADY_RATIO * ranked[:, middle] + 0.5 * self._background  # noise jumps too
        sustained[jumps[:, middle] < glide] = 0
        columns = (
            self._silent_frames < _RECENT_FRAMES,
            sustained,
            ranked[:, -_STRONG_FRAMES],
            self._levels[:, -_RECENT_FRAMES:].max(axis=1),
            self._background,
            self._rising_s,
            self._earthquake_like[:, -1] >= np.maximum(_STIRRING_M_S2, 3 * self._background),
        )
        rows = zip(self._sensors, *(column.tolist() for column in columns), strict=True)
        return [Activity(*row) for row in rows]

    def _add_frame(self, values: Floats, learn: bool) -> None:
        level, broad = self._measure(values)
        self._silent_frames = np.where(broad > 0, 0, self._silent_frames + 1)
        self._frames += 1
        if self._frames == _RECENT_FRAMES:
            # The node may have started in the middle of an earthquake, hence the limit.
            quietest = np.minimum(level, self._levels[:, 1 - _RECENT_FRAMES :].min(axis=1))
            self._background = np.clip(quietest, _QUIET_M_S2, _LOUDEST_START_M_S2)
        elif learn:
            # The frame that leaves the window, and limited, so that neither the start of an
            # earthquake nor a slam passes for background.
            old = np.minimum(np.maximum(self._levels[:, 0], _QUIET_M_S2), 3 * self._background)
            self._background += (old - self._background) * (FRAME_S / _BACKGROUND_S)
        for history, new in (
            (self._levels, level),
            (self._earthquake_like, level * (level >= _LOW_SHARE * broad)),
        ):
            history[:, :-1] = history[:, 1:]
            history[:, -1] = new
        rising = self._levels[:, -_RECENT_FRAMES:].max(axis=1) > 1.5 * self._background
        self._rising_s = (self._rising_s + FRAME_S) * rising

    def _measure(self, values: Floats) -> tuple[Floats, Floats]:
        """Per sensor, the level and the amplitude of all motion, unfiltered."""
        mean = values.sum(axis=2) / values.shape[2]
        if np.isnan(mean).any():
            values = _bridged(values)
            mean = values.mean(axis=2)
        centred = values - mean[:, :, np.newaxis]
        # A chip on a post may stand any way up; without gravity, z is vertical.
        self._gravity_m_s2 += 0.05 * (mean - self._gravity_m_s2)
        pull = np.abs(self._gravity_m_s2) + np.array([0, 0, 2.0])
        weight = np.where(pull == pull.max(axis=1, keepdims=True), _VERTICAL_WEIGHT**2, 1.0)
        low = np.square(centred @ self._filter).sum(axis=2) * weight
        broad = np.square(centred).sum(axis=(1, 2)) / values.shape[2]
        return np.sqrt(2 * low.sum(axis=1) / self._frame), np.sqrt(2 * broad)


def _filter_matrix(frame: int, taps: int) -> Floats:
    """Low-passes `frame + taps - 1` samples into `frame`, and removes their mean."""
    window = np.hanning(taps + 2)[1:-1]
    matrix = np.zeros((frame + taps - 1, frame))
    for column in range(frame):
        matrix[column : column + taps, column] = window / window.sum()
    return np.asarray(matrix - matrix.mean(axis=1, keepdims=True))


def _bridged(values: Floats) -> Floats:
    """Gaps filled by straight lines; an axis that is mostly gap becomes zeros."""
    rows = values.reshape(-1, values.shape[2])
    missing = np.isnan(rows)
    rows = fill_gaps(rows, missing)
    rows[missing.mean(axis=1) >= 0.5] = 0
    return rows.reshape(values.shape)
