"""From a record's channels to each sensor's acceleration along the house's axes."""

from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

from yure.analysis.dsp.signals import blocks, fill_gaps, runs
from yure.analysis.quality import faults
from yure.arrays import GRAVITY_M_S2, Bools, Floats
from yure.errors import InputError
from yure.model.house import House, Sensor
from yure.model.record import Record
from yure.wording.notes import Note, note

MIN_DURATION_S = 2.0
MIN_RATE_HZ = 10.0
_MAX_ACCEL_M_S2 = 1e4
_BRIDGED_S = 0.05
_AT_REST_S = 2.0
_HARMLESS_IF_VERTICAL = ("analysis.spike", "analysis.clipped")
_NOISIEST_M_S2 = 0.02  # about 2 mg rms; a louder "quietest second" is shaking, not noise

Channel = tuple[str, str]  # sensor, axis


@dataclass(frozen=True, eq=False)
class Motion:
    """A dead or absent channel has no entry."""

    rate_hz: float
    accel_m_s2: dict[Channel, Floats]  # offset removed, gaps filled
    noise_m_s2: dict[Channel, float]  # rms, in the quietest part of the record
    suspect: dict[Channel, Bools]  # missing, stuck or clipped samples, if a channel has any
    blank: dict[Channel, Bools] = field(default_factory=dict)  # of those, gaps too long to bridge
    faults: tuple[Note, ...] = ()  # any of these rules out green
    starts_still: bool = True
    ends_still: bool = True
    offset_m_s2: dict[Channel, float] = field(default_factory=dict)  # what was removed
    remarks: tuple[Note, ...] = ()  # faults that bear on no drift

    @property
    def count(self) -> int:
        return len(next(iter(self.accel_m_s2.values()), ()))


def prepare_motion(house: House, record: Record) -> Motion:
    """Raises InputError if the record is not one of this house."""
    raw = _channels(house, record)
    values = np.stack(list(raw.values()))
    values[~(np.abs(values) < _MAX_ACCEL_M_S2)] = np.nan
    shaking = faults.shaking_samples(values, record.rate_hz)
    second = round(record.rate_hz)
    sensors = {sensor.name: sensor for sensor in house.sensors}
    at_range = {name.casefold() for name in record.clipped}
    accel, offsets, suspect, blank, found = {}, {}, {}, {}, []
    fallen = {}
    for name in sensors:
        own = np.array([key in ((name, "x"), (name, "y")) for key in raw])
        fallen[name] = faults.fallen_samples(values[own], record.rate_hz)
        if fallen[name].any():
            found.append(note("analysis.fell", sensor=name))
    for (name, axis), row in zip(raw, values, strict=True):
        missing = np.isnan(row)
        if missing.all() or np.fmin.reduce(row) == np.fmax.reduce(row):
            found.append(note("analysis.dead", sensor=name, axis=axis))
            continue
        clipped = faults.clipped_samples(row)
        if sensors[name].channel(axis)[0].casefold() in at_range:
            clipped |= np.abs(row) >= 0.97 * np.nanmax(np.abs(row))
        stuck = faults.stuck_samples(row, shaking, record.rate_hz) & ~clipped
        spikes = faults.spike_samples(row) & ~clipped
        masks = {"gap": missing, "stuck": stuck, "spike": spikes, "clipped": clipped}
        for code, mask in masks.items():
            if count := np.count_nonzero(mask):
                found.append(
                    note(f"analysis.{code}", sensor=name, axis=axis, s=count / record.rate_hz)
                )
        unusable = missing | stuck | spikes | fallen[name]
        if (unusable | clipped).any():
            suspect[name, axis] = unusable | clipped
            blank[name, axis] = _long_gaps(unusable, record.rate_hz)
        accel[name, axis], offsets[name, axis] = _centred(row, unusable, record.rate_hz)
    power = {key: blocks(row, second).var(axis=1) for key, row in accel.items()}
    for name, axis in _unresponsive(power):
        found.append(note("analysis.dead", sensor=name, axis=axis))
        del accel[name, axis], offsets[name, axis], power[name, axis]
    noise = {key: _noise_m_s2(accel[key], power[key], suspect.get(key), second) for key in accel}
    starts_still = ends_still = True
    if accel:
        starts_still, ends_still = faults.still_at_ends(
            np.stack(list(power.values())), np.minimum(list(noise.values()), _NOISIEST_M_S2)
        )
    if not starts_still:
        found.append(note("analysis.starts_late"))
    remarks = [n for n in found if n.code in _HARMLESS_IF_VERTICAL and n.values["axis"] == "z"]
    return Motion(
        record.rate_hz,
        accel,
        noise,
        suspect,
        blank,
        tuple(fault for fault in found if fault not in remarks),
        starts_still,
        ends_still,
        offsets,
        tuple(remarks),
    )


def coarser(motion: Motion, least_hz: float) -> Motion:
    """The means of as many samples at a time as leave at least that rate."""
    length = max(1, int(motion.rate_hz / least_hz))

    def touched(masks: dict[Channel, Bools]) -> dict[Channel, Bools]:
        return {
            key: blocks(mask.astype(float), length).sum(axis=1) > 0 for key, mask in masks.items()
        }

    return replace(
        motion,
        rate_hz=motion.rate_hz / length,
        accel_m_s2={
            key: blocks(row, length).mean(axis=1) for key, row in motion.accel_m_s2.items()
        },
        noise_m_s2={key: noise / length**0.5 for key, noise in motion.noise_m_s2.items()},
        suspect=touched(motion.suspect),
        blank=touched(motion.blank),
    )


def at_rest_after(motion: Motion, values: Floats, blank: Bools | None) -> float | None:
    """The value at which a signal is left, if the record sees the house at rest again."""
    last = slice(-round(_AT_REST_S * motion.rate_hz), None)
    if not motion.ends_still or (blank is not None and blank[last].any()):
        return None
    return float(np.average(values[last], weights=np.hanning(len(values[last]))))


def lasting_lean(motion: Motion, channel: Channel) -> float | None:
    """How far the shaking left a sensor tipped, signed as in `model/lean.py`."""
    if channel not in motion.accel_m_s2 or not motion.starts_still:
        return None
    row = motion.accel_m_s2[channel]
    before_m_s2 = float(row[: round(motion.rate_hz)].mean())
    after_m_s2 = at_rest_after(motion, row, motion.blank.get(channel))
    return None if after_m_s2 is None else (before_m_s2 - after_m_s2) / GRAVITY_M_S2


def _channels(house: House, record: Record) -> dict[Channel, Floats]:
    if record.rate_hz < MIN_RATE_HZ or record.duration_s < MIN_DURATION_S:
        raise InputError(
            note(
                "model.short_record",
                source=record.source,
                duration_s=record.duration_s,
                rate_hz=record.rate_hz,
                min_duration_s=MIN_DURATION_S,
                min_rate_hz=MIN_RATE_HZ,
            )
        )
    channels = {}
    for sensor in house.sensors:
        rows = {axis: row for axis in "xyz" if (row := record.row(sensor, axis)) is not None}
        if not rows:
            raise _no_column(sensor, record)
        for axis, row in rows.items():
            if record.names[row] in record.velocities:
                raise InputError(
                    note("model.velocity", source=record.source, name=record.names[row])
                )
            channels[sensor.name, axis] = sensor.channel(axis)[1] * record.values[row]
    return channels


def _no_column(sensor: Sensor, record: Record) -> InputError:
    wanted = f"{sensor.name}_x"
    nearest = ", ".join(get_close_matches(wanted, record.names, n=4, cutoff=0))
    return InputError(
        note(
            "model.no_sensor",
            source=record.source,
            sensor=sensor.name,
            wanted=wanted,
            nearest=nearest,
        )
    )


def _centred(values: Floats, unusable: Bools, rate_hz: float) -> tuple[Floats, float]:
    """Less the offset at rest before the shaking, and that offset. Short gaps are bridged, and
    long ones are at rest."""
    usable = values[~unusable]
    if not len(usable):
        return np.zeros(len(values)), 0.0
    power = blocks(usable, min(len(usable), round(rate_hz))).var(axis=1)
    # A leaning post keeps a new offset afterwards, so only the time before counts if there is any.
    onset = int(np.argmax(power > max(4 * power[0], 1e-12))) if power.max() > 4 * power[0] else 0
    calm = onset > 0 and power[0] < 1e-3 * power.max()
    rest = usable[: max(onset - 1, 1) * round(rate_hz)] if calm else usable
    offset = float(rest.mean())
    centred = values - offset
    if len(usable) < len(values):
        centred = fill_gaps(centred, unusable)
        centred[_long_gaps(unusable, rate_hz)] = 0
    return centred, offset


def _long_gaps(unusable: Bools, rate_hz: float) -> Bools:
    long = unusable.copy()
    starts, ends = runs(unusable)
    long[unusable] = np.repeat(ends - starts > _BRIDGED_S * rate_hz, ends - starts)
    return long


def _unresponsive(power: dict[Channel, Floats]) -> list[Channel]:
    """Horizontal channels that show only noise while another sensor shakes along the same axis."""
    silent = []
    for axis in "xy":
        along = {key: p for key, p in power.items() if key[1] == axis}
        loudest = max((p.max() for p in along.values()), default=0)
        silent += [
            key
            for key, p in along.items()
            if p.max() < loudest / 1e4 or (p.max() < loudest / 100 and p.max() < 3 * np.median(p))
        ]
    return silent


def _noise_m_s2(values: Floats, power: Floats, suspect: Bools | None, second: int) -> float:
    """The rms of white noise as dense as the channel's is below 10 Hz.

    A recorder's filter thins the noise at the top of the band, but drift suffers from the bottom.
    """
    whole = np.ones(len(power), bool)
    if suspect is not None:
        whole = blocks(suspect.astype(np.float64), second).sum(axis=1) == 0
        whole |= not whole.any()
    quiet = whole & (power <= 2 * power[whole].min())
    length = max(1, second // 20)
    means = blocks(blocks(values, second)[quiet], length).mean(axis=-1)
    # The cap holds where the quietest seconds are not noise but the house's own swaying.
    variance = min(length * means.var(axis=1, ddof=1).mean(), 2 * power[quiet].mean())
    return max(float(np.sqrt(variance)), 1e-7)
