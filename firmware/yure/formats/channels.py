"""Names the traces' channels, and finds those of a house's sensors. docs/files.md has the rules."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from yure.errors import InputError
from yure.formats.axes import with_axes
from yure.formats.fields import station_name
from yure.formats.request import Request, listed
from yure.formats.trace import ChannelTrace
from yure.model.house import House, Sensor
from yure.parsing.textfile import fold, quoted
from yure.wording.notes import Note, note

Channels: TypeAlias = dict[str, list[ChannelTrace]]

_INPUT_NUMBER = re.compile(r"(?i)(ch(an(nel)?)?[ _]?|ai|-v)\d+$|^\d+$")


def told_apart(traces: list[ChannelTrace]) -> list[ChannelTrace]:
    """Files that name no sensor, and hold the same channel at the same time, are several sensors.

    Each is named by the part of its path that differs: its name, its folder or its archive.
    """
    firsts = {(t.source, t.name): t for t in reversed(traces) if t.unnamed}
    same_name: Channels = defaultdict(list)
    for trace in firsts.values():
        same_name[fold(trace.name)].append(trace)
    rivals = [
        pair
        for own in same_name.values()
        for pair in pairwise(sorted(own, key=lambda trace: trace.start_s))
        if _overlap_ratio(*pair) > 0.5
    ]
    stations = {first.station for first, _ in rivals}
    for depth in range(1, max((len(PurePath(t.source).parts) for t in traces), default=0) + 1):
        if rivals and all(_path_part(a, depth) != _path_part(b, depth) for a, b in rivals):
            return [
                replace(t, station=_path_part(t, depth))
                if t.unnamed and t.station in stations
                else t
                for t in traces
            ]
    return traces


def _overlap_ratio(first: ChannelTrace, second: ChannelTrace) -> float:
    shared_s = min(first.last_s, second.last_s) - max(first.start_s, second.start_s)
    return shared_s / min(len(t.values) / t.rate_hz for t in (first, second))


def _path_part(trace: ChannelTrace, depth: int) -> str:
    return PurePath(PurePath(trace.source).parts[-depth:][0].removesuffix(".gz")).stem


def every_channel(traces: list[ChannelTrace]) -> Channels:
    return _all_channels(with_axes(traces))


def _all_channels(traces: Iterable[ChannelTrace]) -> Channels:
    names: dict[str, str] = {}
    channels: Channels = defaultdict(list)
    for trace in traces:
        channels[names.setdefault(fold(trace.name), trace.name)].append(trace)
    return dict(channels)


def wanted_names(house: House) -> frozenset[str]:
    return frozenset(fold(sensor.channel(axis)[0]) for sensor in house.sensors for axis in "xyz")


def house_channels(
    traces: list[ChannelTrace], house: House, source: str, request: Request
) -> Channels:
    """The channels that the house reads, under the names that it reads them by."""
    sensors = {fold(sensor.name) for sensor in house.sensors}
    traces = with_axes(traces, (trace for trace in traces if fold(trace.station) in sensors))
    found = _by_name(traces)
    absent: list[Sensor] = []
    wanted = wanted_names(house)
    # A map such as x = "-L1_y" is of the sensor's own channels, so it waits for the pairing.
    if not found.keys() & wanted:
        traces, absent = _paired(traces, house, request)
        found = _by_name(traces)
    channels: Channels = {}
    for sensor in house.sensors:
        names = {axis: sensor.channel(axis)[0] for axis in "xyz"}
        if sensor in absent:
            blank = replace(traces[0], values=np.full(len(traces[0].values), np.nan), code="")
            channels |= {name: [blank] for name in names.values()}
            continue
        _check_sensor(sensor, found, wanted, traces, source)
        channels |= {name: found[fold(name)] for name in names.values() if fold(name) in found}
    _leave_out_others(traces, channels, request)
    return channels


def ground_channels(
    traces: list[ChannelTrace], station: str | None, source: str, request: Request
) -> Channels:
    """One station's: the named one, the only one, L0, or the first that stands on the ground."""
    if all(trace.velocity for trace in traces):
        raise InputError(note("formats.velocity", source=source))
    # Each in its own frame, since stations need not face the same way.
    stations = {name: with_axes(own) for name, own in _stations(traces).items()}
    traces = [trace for own in stations.values() for trace in own]
    usable = [trace for trace in traces if not trace.velocity]
    if station is None:
        own = _on_the_ground(usable, source, request)
    else:
        key = fold(station)
        own = [trace for trace in usable if key in (fold(trace.station), fold(trace.code))]
        if not own:
            raise _choose(usable, source)
    if len(_all_channels(own)) > 3:
        own = [trace for trace in own if trace.axis]
    if not own:
        raise InputError(
            note(
                "formats.unknown_axes",
                source=source,
                names=listed(trace.name for trace in usable),
                renaming=_renaming(usable),
            )
        )
    channels = _all_channels(sorted(own, key=lambda trace: trace.axis or "y"))
    if len(channels) > 1 and not all(trace.axis for trace in own):
        request.tell("as_components", names=listed(channels))
    _leave_out_others(traces, channels, request)
    return channels


def _on_the_ground(traces: list[ChannelTrace], source: str, request: Request) -> list[ChannelTrace]:
    stations = _stations(traces)
    if "l0" in stations:
        return stations["l0"]
    # A column such as the magnitude of the three axes is no station.
    stations = {n: own for n, own in stations.items() if any(t.axis for t in own)} or stations
    if len(stations) == 1:
        return next(iter(stations.values()))
    numbered = all(t.axis is None and _INPUT_NUMBER.search(t.code) for t in traces)
    if numbered and len(stations) <= 3:
        return traces
    on_ground = [own for own in stations.values() if own[0].ground]
    if not on_ground or (len(on_ground) > 1 and len({t.argument for t in traces}) > 1):
        raise _choose([trace for own in stations.values() for trace in own], source)
    fullest = max(on_ground, key=lambda own: len({trace.axis for trace in own} - {None}))
    request.tell("ground", sensor=_listed(fullest))
    return fullest


def _choose(traces: list[ChannelTrace], source: str) -> InputError:
    message = note("formats.choose_sensor", source=source, names=_listed(traces))
    if not any(trace.axis for trace in traces):
        message = note("formats.choose_or_name", choose=message, renaming=_renaming(traces))
    return InputError(message)


def _renaming(traces: list[ChannelTrace], sensor: str = "L0") -> Note:
    """An example of --columns with the record's own names."""
    own = sorted(traces, key=lambda trace: trace.axis is not None)
    names = dict.fromkeys(trace.code[:60] or trace.name for trace in own)
    # Tables of the same columns are a sensor each, and their files tell them apart.
    alone = len({trace.source for trace in traces if trace.code == own[0].code}) == 1
    prefix = f"{sensor}_" if alone else ""
    pairs = (f"{name}={prefix}{axis}" for name, axis in zip(names, "xyz", strict=False))
    return note("formats.renaming", pairs=shlex.quote(",".join(pairs)))


def _leave_out_others(traces: list[ChannelTrace], channels: Channels, request: Request) -> None:
    taken = {id(trace) for stretches in channels.values() for trace in stretches}
    for trace in traces:
        if id(trace) not in taken:
            request.leave_out(trace.name)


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
    traces: list[ChannelTrace], house: House, request: Request
) -> tuple[list[ChannelTrace], list[Sensor]]:
    """The traces with their stations named as sensors, and the sensors that are left without."""
    usable = [trace for trace in traces if trace.axis]
    # Some loggers write a velocity that they integrated beside the acceleration.
    measured = {trace.source for trace in usable if not trace.velocity}
    usable = [trace for trace in usable if not trace.velocity or trace.source not in measured]
    stations = list(_stations(usable).values())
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
        for sensor, own in pairs:
            request.tell("paired", sensor=sensor.name, station=own[0].station)
        if absent:
            request.tell("no_data", sensors=listed(sensor.name for sensor in absent))
    names = {fold(own[0].station): sensor.name for sensor, own in pairs}
    return [replace(t, station=names.get(fold(t.station), t.station)) for t in traces], absent


def _is_one_site(stations: list[list[ChannelTrace]]) -> bool:
    return len({own[0].station.removesuffix("-borehole") for own in stations}) == 1


def _in_file_name(name: str, trace: ChannelTrace) -> bool:
    own = trace.station if trace.unnamed else ""
    return f"_{fold(name)}_" in f"_{fold(PurePath(trace.source).name)}_{fold(own)}_"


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
                note(
                    "formats.no_column",
                    source=source,
                    name=name,
                    axis=axis,
                    sensor=sensor.name,
                    nearest=quoted(nearest),
                )
            )
    if len(missing) == 3:
        raise InputError(
            note(
                "formats.no_sensor",
                source=source,
                sensor=sensor.name,
                names=_listed(traces),
                renaming=_renaming(traces, sensor.name),
            )
        )


def _is_slip(name: str, sensor: str, axis: str) -> bool:
    rest = name.removeprefix(sensor)
    return rest != name and (rest == axis or (rest[:1] == "_" and len(rest) <= 3 and rest != "_z"))


def _listed(traces: Iterable[ChannelTrace]) -> str:
    places = {t.station if t.axis else t.name: t.place for t in traces}
    return listed(
        f"{name} ({place})" if place and fold(station_name(place)) != fold(name) else name
        for name, place in places.items()
    )
