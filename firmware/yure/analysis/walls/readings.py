"""The sensors' readings, and the true accelerations behind them."""

from collections.abc import Callable

import numpy as np

from yure.analysis.dsp.signals import fast_length
from yure.analysis.mechanics.layout import SensorLayout
from yure.analysis.quality.channels import Motion
from yure.analysis.quality.orientation import find_turn
from yure.analysis.walls.nuisance import Nuisance, SensorErrors
from yure.arrays import GRAVITY_M_S2, Complexes, Floats


class Readings:
    def __init__(self, layout: SensorLayout, motion: Motion) -> None:
        self.layout, self.motion, self.rate_hz = layout, motion, motion.rate_hz
        names = dict.fromkeys(name for name, _ in layout.channels)
        sources = layout.channels + [(n, "z") for n in names if (n, "z") in motion.accel_m_s2]
        self.accel_m_s2 = np.array([motion.accel_m_s2[source] for source in sources])
        verticals = self.accel_m_s2[len(layout.channels) :]
        self.vertical_m_s2 = verticals[0] if len(verticals) else np.zeros(motion.count)
        self.nuisance = Nuisance(layout, sources)
        frame = layout.frame
        self.on_post = np.array([s.mount == "post" and s.level > 0 for s, _ in layout.sensors])
        self.lean_1_s2 = self.on_post * GRAVITY_M_S2 / frame.heights_m[layout.levels - 1]
        under = [
            frame.motion(max(sensor.level - 1, 0), axis, at_m)
            for (sensor, axis), at_m in zip(layout.sensors, layout.at_m, strict=True)
        ]
        self.below = np.array(under) @ layout.recovers  # (channel, channel): the floor under each
        self._turn_right_way()

    def _turn_right_way(self) -> None:
        """As the storeys' analysis does, which also tells the user."""
        layout, accel = self.layout, self.accel_m_s2
        rows = {channel: row for row, channel in enumerate(layout.channels)}
        height_m = float(layout.frame.heights_m.sum())
        for sensor, axis in sorted(layout.sensors, key=lambda pair: pair[0].level):
            if axis != "y" or (sensor.name, "x") not in rows:
                continue
            own = [rows[sensor.name, "x"], rows[sensor.name, "y"]]
            if sensor.level and self.below[own].any(axis=1).all():
                under = self.below[own] @ accel[: len(rows)]
                noise = float(np.linalg.norm(layout.noise_m_s2[own]))
                turn = find_turn(accel[own], under, self.rate_hz, noise, height_m)
                if turn is not None:
                    accel[own] = turn @ accel[own]

    def upright(self, spectra: Complexes, rad_s: Floats) -> Complexes:
        """Takes out the gravity that leaning posts read. Spectra are (..., bin, channel).

        A post's reading less the floor below is d'' − (g/h)·d, for a drift d.
        """
        if not self.on_post.any():
            return spectra
        true = spectra.copy()
        for level in sorted(set(self.layout.levels[self.on_post])):
            posts = self.on_post & (self.layout.levels == level)
            lean = self.lean_1_s2[posts]
            relative = true[..., posts] - true @ self.below[posts].T
            true[..., posts] -= relative * (lean / (rad_s[:, None] ** 2 + lean))
        return true

    def leaning(self, spectra: Complexes, rad_s: Floats) -> Complexes:
        """The inverse of `upright`."""
        relative = spectra - spectra @ self.below.T
        read: Complexes = spectra + relative * (self.lean_1_s2 / rad_s[:, None] ** 2)
        return read

    def corrected_m_s2(self, faults: SensorErrors) -> tuple[Floats, Floats]:
        """(channel, sample) with the faults undone: as read, and with posts upright too."""
        mixed = self.nuisance.mixing(faults.values) @ self.accel_m_s2
        lags_s = self.nuisance.lags_s(faults.values)
        read = self._filtered(mixed, lambda spectra, w: spectra * np.exp(1j * np.outer(w, lags_s)))
        if not self.on_post.any():
            return read, read
        # A leaning post reads the vertical shaking as well as gravity.
        lean_rad = (self._filtered(read, self.upright) - read) / GRAVITY_M_S2
        return read, self._filtered(read + self.vertical_m_s2 * lean_rad, self.upright)

    def _filtered(self, values: Floats, change: Callable[[Complexes, Floats], Complexes]) -> Floats:
        count = values.shape[1]
        # Mirrored padding, because a post that stays leaning ends away from zero.
        pad = min(count - 1, round(5 * self.rate_hz))
        length = fast_length(count + 2 * pad)
        padded = np.pad(values, ((0, 0), (pad, length - count - pad)), mode="reflect")
        rad_s = 2 * np.pi * np.fft.rfftfreq(length, 1 / self.rate_hz).astype(np.float64)
        return np.fft.irfft(change(np.fft.rfft(padded).T, rad_s).T)[:, pad : pad + count]
