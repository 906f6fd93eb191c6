"""Fills in a heartbeat, and says in words what is wrong."""

import shutil
from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec.structs import replace

from yure.model.heartbeat import Heartbeat, PeerHealth
from yure.model.house import House
from yure.node.recording.trace import channel_names
from yure.wording.notes import Note, note
from yure_hal import board

if TYPE_CHECKING:
    from yure.node.service import Node

_LOW_DISK_BYTES = 50_000_000


def take_heartbeat(node: "Node") -> Heartbeat:
    try:
        free_bytes = shutil.disk_usage(node.state.root).free
    except OSError:
        free_bytes = None
    beat = Heartbeat(
        name=node.settings.name,
        uptime_s=node.uptime_s,
        unclean_stops=node.unclean_stops,
        verdict=node.standing.verdict,
        event=node.standing.event,
        sensors=node.sampler.health(),
        clock=node.keeper.status(),
        board_temperature_c=board.temperature_c(),
        under_voltage=board.under_voltage(),
        disk_free_bytes=free_bytes,
        disk_fault=node.state.fault,
        damaged_files=len(node.state.damaged_files()),
        waiting_summaries=len(node.outbox.waiting()),
        peers=tuple(PeerHealth(peer.url, peer.health, peer.error) for peer in node.peers),
        ambient=node.ambient.status() if node.ambient else None,
    )
    problems = [*_own_problems(beat, node.lamp.fault if node.lamp else None), *_peers(beat)]
    if node.lead is None:
        problems += _house_problems(beat, node.house)
    elif node.lead.word is None:
        problems.append(note("node.lead_silent", node=beat.name))
    return replace(beat, problems=tuple({repr(p): p for p in problems}.values()))


def unserved_sensors(house: House, sensors: list[str]) -> list[str]:
    """The house's sensors that need a channel which none of these gives."""
    given = {name.casefold() for name in channel_names(sensors)}
    return [
        sensor.name
        for sensor in house.sensors
        if any(sensor.channel(axis)[0].casefold() not in given for axis in "xyz")
    ]


def _own_problems(beat: Heartbeat, lamp_fault: str | None) -> Iterator[Note]:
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
    if lamp_fault:
        yield note("node.lamp_fault", node=beat.name, cause=lamp_fault)


def _peers(beat: Heartbeat) -> Iterator[Note]:
    for peer in beat.peers:
        if peer.heartbeat is None:
            yield note("node.peer_silent", cause=peer.error or peer.url)
        else:
            yield from peer.heartbeat.problems


def _house_problems(beat: Heartbeat, house: House | None) -> Iterator[Note]:
    names = [sensor.name for sensor in beat.all_sensors()]
    folded = [name.casefold() for name in names]
    yield from (
        note("node.sensor_twice", sensor=n) for n in names if folded.count(n.casefold()) > 1
    )
    if house is None:
        yield note("node.no_house")
    elif all(peer.heartbeat for peer in beat.peers):
        yield from (note("node.sensor_unserved", sensor=n) for n in unserved_sensors(house, names))
