"""Names the traces' channels, and finds those of a house's sensors. docs/files.md has the rules."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from yure.errors import InputError
from yure.model.house import House, Sensor
from yure.parsing.textfile import fold, quoted
from yure_tools.formats.trace import ChannelTrace

Channels: TypeAlias = dict[str, list[ChannelTrace]]

_PARALLEL_DEG = 5.0
_LISTED = 12


def with_axes(traces: Sequence[ChannelTrace]) -> list[ChannelTrace]:
    """Turns azimuths into x and y, and takes the axis from channels that would share one."""
    azimuths_deg = {trace.azimuth_deg % 360 for trace in traces if trace.azimuth_deg is not None}
    turned = [_turned(trace, azimuths_deg) for trace in traces]
    codes = defaultdict(set)
    for trace in turned:
        codes[trace.source, fold(trace.name)].add(trace.code)
    return [
        replace(trace, axis=None) if len(codes[trace.source, fold(trace.name)]) > 1 else trace
        for trace in turned
    ]


def _turned(trace: ChannelTrace, azimuths_deg: set[float]) -> ChannelTrace:
    """x is the line nearest to north. Where channels oppose each other, north and east win."""
    if trace.azimuth_deg is None:
        return trace
    x_deg = min(((azimuth + 45) % 90 - 45 for azimuth in azimuths_deg), key=lambda a: (abs(a), a))
    quarters, rest_deg = divmod(trace.azimuth_deg - x_deg + 45, 90)
    if abs(rest_deg - 45) > _PARALLEL_DEG:
        return replace(trace, axis=None)
    opposed = any(abs((a - trace.azimuth_deg) % 360 - 180) <= _PARALLEL_DEG for a in azimuths_deg)
    values = -trace.values if opposed and quarters % 4 >= 2 else trace.values
    return replace(trace, axis="xy"[int(quarters) % 2], values=values)


def all_channels(traces: Iterable[ChannelTrace]) -> Channels:
    names: dict[str, str] = {}
    channels: Channels = defaultdict(list)
    for trace in traces:
        channels[names.setdefault(fold(trace.name), trace.name)].append(trace)
    return dict(channels)


def wanted_names(house: House) -> frozenset[str]:
    return frozenset(fold(sensor.channel(axis)[0]) for sensor in house.sensors for axis in "xyz")


def house_channels(traces: list[ChannelTrace], house: House, source: str) -> Channels:
    """The channels that the house reads, under the names that it reads them by."""
    found = _by_name(traces)
    absent: list[Sensor] = []
    wanted = wanted_names(house)
    # A map such as x = "-L1_y" is of the sensor's own channels, so it waits for the pairing.
    if not found.keys() & wanted:
        traces, absent = _paired(traces, house, source)
        found = _by_name(traces)
    channels: Channels = {}
    for sensor in house.sensors:
        names = {axis: sensor.channel(axis)[0] for axis in "xyz"}
        if sensor in absent:
            blank = replace(traces[0], values=np.full(len(traces[0].values), np.nan))
            channels |= {name: [blank] for name in names.values()}
            continue
        _check_sensor(sensor, found, wanted, traces, source)
        channels |= {name: found[fold(name)] for name in names.values() if fold(name) in found}
    return channels


def ground_channels(traces: list[ChannelTrace], station: str | None, source: str) -> Channels:
    """One station's: the named one, the only one, L0, or the first that stands on the ground."""
    stations = _stations(traces)
    if all(trace.axis is None for trace in traces) and len(all_channels(traces)) <= 3:
        return all_channels(traces)
    on_ground = [name for name, own in stations.items() if own[0].ground]
    if station is not None:
        chosen = fold(station) if fold(station) in stations else None
    elif "l0" in stations:
        chosen = "l0"
    elif len(stations) == 1 or (on_ground and len({t.argument for t in traces}) == 1):
        chosen = next(iter(on_ground or stations))
    else:
        chosen = on_ground[0] if len(on_ground) == 1 else None
    if chosen is None:
        raise InputError(f"{source}: choose a sensor with --sensor from {_listed(traces)}")
    own = [trace for trace in stations[chosen] if trace.axis]
    if not own:
        raise InputError(f"{source}: no channel is named as x, y or z; head them like 'L0_x [gal]'")
    if station is None and len(stations) > 1 and chosen != "l0":
        _tell(f"taking {_listed(own)} as the ground")
    return all_channels(sorted(own, key=lambda trace: trace.name))


def _by_name(traces: Iterable[ChannelTrace]) -> Channels:
    found: Channels = defaultdict(list)
    for trace in traces:
        for name in {fold(trace.name), fold(trace.code)}:
            found[name].append(trace)
    return dict(found)


def _stations(traces: Iterable[ChannelTrace]) -> Channels:
    stations: Channels = defaultdict(list)
    for trace in traces:
        stations[fold(trace.station)].append(trace)
    return dict(stations)


def _paired(
    traces: list[ChannelTrace], house: House, source: str
) -> tuple[list[ChannelTrace], list[Sensor]]:
    """The traces with their stations named as sensors, and the sensors that are left without."""
    stations = list(_stations(trace for trace in traces if trace.axis).values())
    sensors = sorted(house.sensors, key=lambda sensor: sensor.level)
    on_ground = [own for own in stations if own[0].ground]
    named = [[s for s in sensors if _in_file_name(s.name, own[0])] for own in stations]
    if stations and all(len(n) == 1 for n in named) and len({n[0] for n in named}) == len(named):
        pairs = [(n[0], own) for n, own in zip(named, stations, strict=True)]
    elif len(on_ground) == 1 and sensors[0].level == 0 and _is_one_site(stations):
        pairs = [(sensors[0], on_ground[0])]
    elif len(stations) == len(sensors) == len({own[0].argument for own in stations}):
        pairs = list(zip(sensors, stations, strict=True))
    else:
        return traces, []
    absent = [sensor for sensor in sensors if all(sensor is not taken for taken, _ in pairs)]
    if len(sensors) > 1:
        words = [f"{sensor.name} is {own[0].station}" for sensor, own in pairs]
        _tell("; ".join(words + [f"{sensor.name} has no data" for sensor in absent]))
    return [replace(t, station=sensor.name) for sensor, own in pairs for t in own], absent


def _is_one_site(stations: list[list[ChannelTrace]]) -> bool:
    return len({own[0].station.removesuffix("-borehole") for own in stations}) == 1


def _in_file_name(name: str, trace: ChannelTrace) -> bool:
    return f"_{fold(name)}_" in f"_{fold(PurePath(trace.source).name)}_"


def _check_sensor(
    sensor: Sensor, found: Channels, wanted: frozenset[str], traces: list[ChannelTrace], source: str
) -> None:
    missing = [axis for axis in "xyz" if fold(sensor.channel(axis)[0]) not in found]
    spare = [t.name for t in traces if not {fold(t.name), fold(t.code)} & wanted] if missing else []
    for axis in missing:
        name = sensor.channel(axis)[0]
        # An axis may be left out, but not beside a column that looks like a slip for it.
        slips = [s for s in spare if axis != "z" and _is_slip(fold(s), fold(sensor.name), axis)]
        if getattr(sensor, axis) or slips:
            nearest = get_close_matches(name, slips or spare or list(found), n=1, cutoff=0)[0]
            raise InputError(
                f"{source}: no column {name!r} for {axis} of sensor {sensor.name!r}; the nearest "
                f"is {quoted(nearest)}; rename it, or mend the house file"
            )
    if len(missing) == 3:
        raise InputError(
            f"{source}: no column for sensor {sensor.name!r}, such as '{sensor.name}_x'; name the "
            f'sensor as one of {_listed(traces)}, or map its channels with x = "..."'
        )


def _is_slip(name: str, sensor: str, axis: str) -> bool:
    rest = name.removeprefix(sensor)
    return rest != name and (rest == axis or (rest[:1] == "_" and len(rest) <= 3 and rest != "_z"))


def _listed(traces: Iterable[ChannelTrace]) -> str:
    places = {t.station if t.axis else t.name: t.place for t in traces}
    words = [f"{name} ({place})" if place else name for name, place in places.items()]
    more = f" and {len(words) - _LISTED} more" if len(words) > _LISTED else ""
    return ", ".join(word[:60] for word in words[:_LISTED]) + more


def _tell(message: str) -> None:
    """A choice that the user did not spell out is shown, on standard error."""
    logging.getLogger(__name__).warning("yure: %s", "".join(filter(str.isprintable, message)))
