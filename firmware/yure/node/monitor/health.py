"""Fills in a heartbeat, and says in words what is wrong."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from yure.model.heartbeat import Heartbeat
from yure.model.house import House
from yure.node.monitor.sensor_watch import UNFIT
from yure.node.traces.trace import unserved_sensors
from yure.wording.notes import Note, note

_LOW_DISK_BYTES = 50_000_000


def with_problems(beat: Heartbeat, own: Iterable[Note]) -> Heartbeat:
    """Adds what the figures show to be wrong, on the peers too, to what the node knows itself."""
    problems = [*_own_problems(beat), *_peers(beat), *own]
    return replace(beat, problems=tuple({repr(p): p for p in problems}.values()))


def sensor_troubles(
    own: Iterable[Note], peers: Iterable[Heartbeat], notices: Iterable[Note]
) -> list[Note]:
    """Of the sensors that give samples, on every floor. `notices` are the still checks'."""
    found = [*own, *(p for beat in peers for p in beat.problems if p.code in UNFIT)]
    told = {(trouble.code, trouble.values.get("sensor")) for trouble in found}
    return [*found, *(n for n in notices if (n.code, n.values.get("sensor")) not in told)]


def _own_problems(beat: Heartbeat) -> Iterator[Note]:
    for sensor in beat.sensors:
        if trouble := sensor.fault or sensor.warning:
            yield from (note("node.sensor_trouble", sensor=sensor.name), trouble)
    yield from beat.clock.problems if beat.clock else ()
    if beat.under_voltage:
        yield note("node.under_voltage", node=beat.name)
    if beat.disk_fault:
        yield note("node.card_fault", node=beat.name, cause=beat.disk_fault)
    if beat.disk_free_bytes is not None and beat.disk_free_bytes < _LOW_DISK_BYTES:
        yield note("node.card_full", node=beat.name, mb=beat.disk_free_bytes / 1e6)
    if beat.damaged_files:
        yield note("node.damaged_files", node=beat.name, count=beat.damaged_files)


def _peers(beat: Heartbeat) -> Iterator[Note]:
    for peer in beat.peers:
        if peer.heartbeat is None:
            yield note("node.peer_silent", cause=peer.error or peer.url)
        else:
            yield from peer.heartbeat.problems


def house_problems(beat: Heartbeat, house: House | None) -> Iterator[Note]:
    names = [sensor.name for sensor in beat.all_sensors()]
    folded = [name.casefold() for name in names]
    yield from (
        note("node.sensor_twice", sensor=n) for n in names if folded.count(n.casefold()) > 1
    )
    if house is None:
        yield note("node.no_house")
    elif all(peer.heartbeat for peer in beat.peers):
        yield from (note("node.sensor_unserved", sensor=n) for n in unserved_sensors(house, names))
