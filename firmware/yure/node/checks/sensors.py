"""Does a sensor answer, respond to a force, and keep quiet enough?"""

import math

import numpy as np

from yure.arrays import GRAVITY_M_S2
from yure.model.heartbeat import SensorHealth
from yure.model.record import Record
from yure.node.checks.axes import chip_motion
from yure.node.checks.outcome import Check, found, quoting
from yure_hal.chip import SelfTest

# Twice and ten times the 25 µg/√Hz of an ADXL355's data sheet.
_QUIET_UG, NOISY_UG = 50.0, 250.0
_MOST_ERRORS = 10  # a sound bus makes none; a few may date from plugging the cable in


def check_signal(health: SensorHealth) -> Check:
    if health.fault:
        return quoting("fail", "signal_fault", health.name, health.fault)
    if health.rate_hz is None:
        return found("fail", "signal_starting", health.name)
    if health.warning:
        return quoting("warn", "signal_warning", health.name, health.warning)
    if (errors := health.bad_frames + health.spikes + health.restarts) > _MOST_ERRORS:
        return found("warn", "signal_errors", health.name, count=errors)
    if health.emulated:
        return found("warn", "signal_emulated", health.name, chip=health.chip.upper())
    return found("pass", "signal_ok", health.name, chip=health.chip.upper(), hz=health.rate_hz)


def check_self_test(name: str, test: SelfTest | None) -> Check:
    if test is None:
        return found("fail", "selftest_not_run", name)
    if test.error:
        return found("fail", "selftest_error", name, cause=test.error)
    response = f"{', '.join(f'{value:.2f}' for value in test.response)} {test.unit}"
    if test.passed:
        return found("pass", "selftest_ok", name, response=response)
    limits = ", ".join(f"{low:g}–{high:g}" for low, high in zip(test.low, test.high, strict=True))
    return found("fail", "selftest_failed", name, response=response, limits=limits)


def check_noise(name: str, recent: Record | None) -> Check:
    """Of the worst axis in its quietest second, so that a footstep does not count."""
    motion = chip_motion(recent, name)
    if recent is None or motion is None:
        return found("fail", "noise_unmeasured", name)
    second = round(recent.rate_hz)
    seconds = motion[:, : motion.shape[1] // second * second].reshape(3, -1, second)
    rms_m_s2 = seconds.std(axis=2).max(axis=0)
    if not np.isfinite(rms_m_s2).any():
        return found("fail", "noise_unmeasured", name)
    ug = 1e6 * float(np.nanmin(rms_m_s2)) / GRAVITY_M_S2 / math.sqrt(recent.rate_hz / 2)
    if ug <= _QUIET_UG:
        return found("pass", "noise_ok", name, ug=ug)
    return found("warn" if ug <= NOISY_UG else "fail", "noise_high", name, ug=ug, limit=_QUIET_UG)
