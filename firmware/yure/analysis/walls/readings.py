"""The sensors' readings, and the true accelerations behind them."""

import numpy as np

from yure.analysis.motion import Motion
from yure.analysis.signals import fast_length
from yure.analysis.walls.layout import Layout
from yure.analysis.walls.nuisance import Faults, Nuisance
from yure.arrays import GRAVITY_M_S2, Complexes, Floats


class Readings:
    def __init__(self, layout: Layout, motion: Motion) -> None:
        self.layout, self.rate_hz = layout, motion.rate_hz
        names = dict.fromkeys(name for name, _ in layout.channels)
        sources = layout.channels + [(n, "z") for n in names if (n, "z") in motion.accel_m_s2]
        self.accel_m_s2 = np.array([motion.accel_m_s2[source] for source in sources])
        self.nuisance = Nuisance(layout, sources)
        frame = layout.frame
        self.on_post = np.array([s.mount == "post" and s.level > 0 for s, _ in layout.sensors])
        self.lean_1_s2 = self.on_post * GRAVITY_M_S2 / frame.heights_m[layout.levels - 1]
        under = [
            frame.motion(max(sensor.level - 1, 0), axis, at_m)
            for (sensor, axis), at_m in zip(layout.sensors, layout.at_m, strict=True)
        ]
        self.below = np.array(under) @ layout.recovers  # (channel, channel): the floor under each

    def upright(self, spectra: Complexes, rad_s: Floats) -> Complexes:
        """Takes out the gravity that leaning posts read. Spectra are (..., bin, channel).

        A post's reading less the floor below is d'' − (g/h)·d, for a drift d.
        """
        if not self.on_post.any():
            return spectra
        true = spectra.copy()
        for level in np.unique(self.layout.levels[self.on_post]):
            posts = self.on_post & (self.layout.levels == level)
            lean = self.lean_1_s2[posts]
            relative = true[..., posts] - true @ self.below[posts].T
            true[..., posts] -= relative * (lean / (rad_s[:, None] ** 2 + lean))
        return true

    def corrected_m_s2(self, faults: Faults) -> tuple[Floats, Floats]:
        """(channel, sample) with the faults undone: as read, and with posts upright too."""
        mixed = self.nuisance.mixing(faults.values) @ self.accel_m_s2
        count = mixed.shape[1]
        # Mirrored padding, because a post that stays leaning ends away from zero.
        pad = min(count - 1, round(5 * self.rate_hz))
        extra = fast_length(count + 2 * pad) - count - pad
        padded = np.pad(mixed, ((0, 0), (pad, extra)), mode="reflect")
        rad_s = 2 * np.pi * np.fft.rfftfreq(padded.shape[1], 1 / self.rate_hz).astype(np.float64)
        spectra = np.fft.rfft(padded).T
        spectra *= np.exp(1j * np.outer(rad_s, self.nuisance.lags_s(faults.values)))
        read = np.fft.irfft(spectra.T)[:, pad : pad + count]
        if not self.on_post.any():
            return read, read
        return read, np.fft.irfft(self.upright(spectra, rad_s).T)[:, pad : pad + count]
