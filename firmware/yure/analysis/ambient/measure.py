"""From a house and a record of small motions to modes, damping and screening scores."""

from dataclasses import asdict, replace
from typing import get_args

import numpy as np
from msgspec import structs

from yure.analysis.ambient import forced, quiet, screening
from yure.analysis.ambient.chaos import chaos_degree
from yure.analysis.ambient.curves import AmbientAnalysis, AxisIdentification
from yure.analysis.ambient.levels import RATE_HZ, AmbientSignals, gather
from yure.analysis.ambient.microtremor import microtremor
from yure.analysis.ambient.result import (
    AmbientMode,
    AmbientResult,
    AxisResult,
    Kind,
    Screening,
    Spectrum,
)
from yure.analysis.dsp.burg import Autoregression, burg
from yure.analysis.dsp.signals import moving_mean, runs
from yure.arrays import Bools
from yure.errors import InputError
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import AXES, Axis
from yure.wording.notes import Note, note

_LONGEST_S = 4 * 3600.0
_SHORTEST_TEST_S = 2.0
_LOWEST_RATE_HZ = 10.0
_MOST_LOST = 0.005  # empirical: the share of the shaking's energy that gaps may hide
_CLIPPED_RATIO = 0.05  # beyond this share of samples, clipping widens the peak
_CLEAR_OF_NOISE = 3.0  # mode over everything else in 1 to 10 Hz, as the paper's meters had
_NOISE_QUANTILE = 0.2  # of the bins in that band, taken as the noise's level
_TABLE_RATIO = 0.1  # a ground that moves this much of the top's motion is a shaking table
_MOST_ORDER = 500  # of a maximum-entropy spectrum
_MEMORY_S = 3.0  # the most that an order which is chosen may span


def measure(
    house: House,
    record: Record,
    kind: Kind | None = None,
    shaker: str | None = None,
    *,
    screen: bool = True,
    spectrum: Spectrum = "welch",
    order: int | None = None,
) -> AmbientAnalysis:
    """`shaker` names the column of a sweep that holds the shaker's force or acceleration.
    `screen=False` leaves out the chaos degree and the scores. The spectrum "mem" adds that of
    maximum entropy, of this `order` or of the one that Akaike's criterion chooses."""
    kind = kind or ("microtremor" if shaker is None else "sweep")
    _check_choices(kind, shaker, spectrum, order)
    house = house.above_bearings()
    _check(house, record, kind)
    notes: list[Note] = []
    gathered = {axis: gather(house, record, axis, shaker, notes) for axis in AXES}
    findings: dict[Axis, AxisIdentification] = {}
    for axis, other in zip(AXES, AXES[::-1], strict=True):
        if (signals := gathered[axis]) is None:
            found = AxisIdentification((), AxisResult(), None, ("no_sensor",))
        elif kind == "microtremor":
            found = _random(house, signals, gathered[other], screen, spectrum, order)
        else:
            found = _forced(house, signals, kind)
        findings[axis] = _with_clipping(found, signals) if signals else found
        clipped = signals.clipped_ratio if signals else 0.0
        for remark in findings[axis].remarks:
            notes.append(note(f"ambient.{remark}", axis=axis, clipped=clipped))
    result = AmbientResult(
        kind,
        {axis: _modes(found) or None for axis, found in findings.items()},
        {axis: found.result for axis, found in findings.items()},
        tuple(notes),
    )
    return AmbientAnalysis(result, {a: f.curves for a, f in findings.items() if f.curves})


def _check_choices(kind: Kind, shaker: str | None, spectrum: Spectrum, order: int | None) -> None:
    for name, value, known in (("kind", kind, Kind), ("spectrum", spectrum, Spectrum)):
        if value not in get_args(known):
            raise InputError(
                note(
                    "ambient.no_such_choice",
                    name=name,
                    value=value,
                    names=", ".join(get_args(known)),
                )
            )
    if shaker is not None and kind != "sweep":
        raise InputError(note("ambient.shaker_needs_sweep", kind=kind))
    if spectrum == "mem" and kind != "microtremor":
        raise InputError(note("ambient.mem_needs_microtremor", kind=kind))
    if order is not None and spectrum != "mem":
        raise InputError(note("ambient.order_needs_mem"))
    if order is not None and not (isinstance(order, int) and 2 <= order <= _MOST_ORDER):
        raise InputError(note("ambient.bad_order", order=order, most=_MOST_ORDER))


def _check(house: House, record: Record, kind: Kind) -> None:
    shortest_s = quiet.SHORTEST_RECORD_S if kind == "microtremor" else _SHORTEST_TEST_S
    if not shortest_s <= round(record.duration_s, 1) <= _LONGEST_S:
        raise InputError(
            note(
                "ambient.bad_length",
                source=record.source,
                duration_s=record.duration_s,
                kind=kind,
                shortest_s=shortest_s,
                longest_h=_LONGEST_S / 3600,
            )
        )
    if record.rate_hz < _LOWEST_RATE_HZ:
        raise InputError(
            note(
                "ambient.rate_too_low",
                source=record.source,
                rate_hz=record.rate_hz,
                wanted_hz=RATE_HZ,
            )
        )
    upper = [sensor for sensor in house.sensors if sensor.level]
    if not upper:
        raise InputError(note("ambient.only_foundation", house=house.name))
    if all(record.row(sensor, axis) is None for sensor in upper for axis in AXES):
        raise InputError(
            note(
                "ambient.no_upper_column",
                source=record.source,
                channel=upper[-1].channel("x")[0],
                names=", ".join(record.names[:9]),
            )
        )


def _random(
    house: House,
    signals: AmbientSignals,
    other: AmbientSignals | None,
    screen: bool,
    spectrum: Spectrum,
    order: int | None,
) -> AxisIdentification:
    power_ratio = quiet.power_ratios(signals)
    used, busy = quiet.quiet_samples(signals, power_ratio)
    other_top = other.top if other and other.levels[-1] == signals.levels[-1] else None
    mem = _mem(signals, used, order) if spectrum == "mem" and used.any() else ()
    found = microtremor(house, signals, used, other_top, mem)
    if busy and found.poles:
        found = _remark(found, "busy")
    if screen and found.poles and (windows := quiet.quiet_windows(signals, power_ratio)):
        found = _screen(house, signals, found, windows)
    return found


def _mem(signals: AmbientSignals, used: Bools, order: int | None) -> tuple[Autoregression, ...]:
    parts = [slice(*run) for run in zip(*runs(used), strict=True)]
    most = order or round(_MEMORY_S * signals.rate_hz)
    return tuple(
        burg([row[part] for part in parts], signals.rate_hz, most, choose=order is None)
        for row in signals.accel_m_s2
    )


def _forced(house: House, signals: AmbientSignals, kind: Kind) -> AxisIdentification:
    if kind == "decay":
        return forced.free_decay(house, signals)
    if kind == "sweep" and signals.levels[0] is not None:
        # On a shaking table the ground is the source; under a shaker on a floor it hardly moves.
        least_m_s2 = _TABLE_RATIO * signals.top.std()
        on_table = signals.has_source and signals.accel_m_s2[0].std() > least_m_s2
        if not on_table:
            return forced.output_only_sweep(house, signals)
    if not signals.has_source:
        return AxisIdentification((), AxisResult(), None, ("no_ground",))
    if _lost_share(signals) > _MOST_LOST:
        return AxisIdentification((), AxisResult(), None, ("too_broken",))
    return forced.with_source(house, signals)


def _lost_share(signals: AmbientSignals) -> float:
    """Of the shaking, to gaps; going by the motion in the seconds around them."""
    power = moving_mean(signals.top**2 * signals.present, round(5 * signals.rate_hz))
    return float(power[~signals.present].sum() / power.sum())


def _screen(
    house: House, signals: AmbientSignals, found: AxisIdentification, windows: list[slice]
) -> AxisIdentification:
    """The paper's period and chaos degree, from the upper floor as it took them."""
    upper = signals.accel_m_s2[int(signals.has_source)]
    rows = signals.accel_m_s2[:2] if signals.has_source else upper[None]
    natural_hz = found.poles[0].frequency_hz
    if not _is_clear(found, int(signals.has_source)):
        return _remark(found, "too_noisy_to_screen")
    period_s = screening.window_period_s(rows, signals.rate_hz, windows, natural_hz)
    at_paper_rate = abs(signals.rate_hz / RATE_HZ - 1) < 0.01
    chaos = chaos_degree(upper, signals.rate_hz, windows, period_s) if at_paper_rate else None
    scores: tuple[Screening, ...] = ()
    is_wood, storeys = "wood" in house.structure, len(house.storeys)
    if is_wood and storeys == 1:
        scores = (screening.one_storey_score(natural_hz),)
        (low, high), value = screening.ONE_STOREY_HZ, natural_hz
    elif is_wood and storeys == 2 and chaos:
        scores = screening.two_storey_scores(period_s, chaos)
        (low, high), value = screening.FITTED_PERIODS_S, period_s
    if not chaos:
        found = _remark(found, "no_chaos")
    if not (is_wood and storeys <= 2):
        found = _remark(found, "no_regression")
    elif scores and not low <= value <= high:
        found = _remark(found, "outside_regression")
    result = structs.replace(
        found.result, period_s=period_s, chaos_degree=chaos, estimated_scores=scores
    )
    return replace(found, result=result)


def _is_clear(found: AxisIdentification, row: int) -> bool:
    """Noise fills every dimension, so a chaos degree would be the sensor's, not the house's."""
    assert found.curves
    frequency_hz, power = found.curves.spectra.frequency_hz, found.curves.spectra.power(row)
    band = (frequency_hz >= 1) & (frequency_hz <= max(10, 1.5 * found.poles[0].frequency_hz))
    return bool(power[band].mean() > _CLEAR_OF_NOISE * np.quantile(power[band], _NOISE_QUANTILE))


def _with_clipping(found: AxisIdentification, signals: AmbientSignals) -> AxisIdentification:
    """Clipping leaves a random motion's frequencies where they are (Bussgang's theorem)."""
    found = replace(
        found, result=structs.replace(found.result, clipped_ratio=signals.clipped_ratio)
    )
    if not (found.poles and signals.clipped_ratio):
        return found
    if signals.clipped_ratio <= _CLIPPED_RATIO:
        return _remark(found, "clipped")
    result = structs.replace(
        found.result, damping=(), damping_by_amplitude=(), chaos_degree=None, estimated_scores=()
    )
    return _remark(replace(found, result=result), "badly_clipped")


def _modes(found: AxisIdentification) -> tuple[AmbientMode, ...]:
    if "badly_clipped" in found.remarks:
        return tuple(AmbientMode(p.frequency_hz, None, p.frequency_error_hz) for p in found.poles)
    return tuple(AmbientMode(**asdict(pole)) for pole in found.poles)


def _remark(found: AxisIdentification, remark: str) -> AxisIdentification:
    return replace(found, remarks=(*found.remarks, remark))
