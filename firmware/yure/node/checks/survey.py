"""Runs the checks on a node at work."""

from collections.abc import Mapping

from yure.model.heartbeat import Heartbeat
from yure.model.house import House
from yure.model.record import Record
from yure.node.checks.level import check_level
from yure.node.checks.outcome import Check
from yure.node.checks.placement import Tapped, check_placement
from yure.node.checks.sensors import check_noise, check_self_test, check_signal
from yure.node.checks.system import check_clock, check_nodes
from yure_hal.chip import SelfTest

GLANCE_S = 6.0  # outlasts the gap that a self-test leaves, and a footstep


def sensor_names(heartbeat: Heartbeat) -> list[str]:
    return list(dict.fromkeys(sensor.name for sensor in heartbeat.all_sensors()))


def silent_peers(heartbeat: Heartbeat) -> list[str]:
    return [peer.url for peer in heartbeat.peers if peer.heartbeat is None]


def glance(heartbeat: Heartbeat) -> list[Check]:
    """What can be told at once, without disturbing the sensors."""
    return [*map(check_signal, heartbeat.all_sensors()), *check_nodes(heartbeat)]


def survey(
    heartbeat: Heartbeat,
    self_tests: Mapping[str, SelfTest],
    house: House | None,
    recent: Record | None,
    tapped: Mapping[str, Tapped],
) -> list[Check]:
    """Every check of sensors, clocks and nodes."""
    described = {s.name.casefold(): s for s in house.sensors} if house else {}
    checks = []
    for health in heartbeat.all_sensors():
        checks.append(check_signal(health))
        if health.fault:
            continue
        checks.append(check_self_test(health.name, self_tests.get(health.name)))
        checks.append(check_noise(health.name, recent))
        if sensor := described.get(health.name.casefold()):
            checks += [
                check_level(sensor, recent),
                *check_placement(sensor, tapped.get(sensor.name)),
            ]
    return [*checks, *check_clock(heartbeat, recent), *check_nodes(heartbeat)]
