"""Are the clocks, the nodes of the other floors, the boards and the hub in order?"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from yure.link.settings import HubSettings
from yure.model.heartbeat import Heartbeat
from yure.model.record import Record
from yure.node.checks.outcome import Check, State, found, quoting

if TYPE_CHECKING:
    from yure.link.link import LinkStatus

# Between floors. At 4 Hz, 1 ms already passes 2.5 % of the floors' common motion for drift.
_IN_STEP_S, _OUT_OF_STEP_S = 0.001, 0.005
# The heartbeat's problems that no other check reports, each with its state and remedy.
_PROBLEMS: dict[str, tuple[State, str]] = {
    "node.no_house": ("fail", "house_undescribed"),
    "node.sensor_unserved": ("fail", "house_unserved"),
    "node.sensor_twice": ("fail", "house_twice"),
    "node.lead_silent": ("fail", "peer_no_lead"),
    "node.sensor_hangs": ("fail", "level_loose"),
    "node.sensor_moved": ("fail", "level_loose"),
    "node.sensor_gain": ("fail", "signal_worn"),
    "node.sensor_noisy": ("fail", "signal_worn"),
    "node.slow_tilt": ("warn", "level_slow"),
    "node.under_voltage": ("fail", "board_voltage"),
    "node.card_fault": ("fail", "board_card"),
    "node.card_full": ("warn", "board_full"),
    "node.damaged_files": ("warn", "board_card"),
    "node.lamp_fault": ("warn", "board_lamp"),
}


def check_clock(heartbeat: Heartbeat, recent: Record | None) -> Iterator[Check]:
    clock, name = heartbeat.clock, heartbeat.name
    problems = clock.problems if clock else ()
    if clock and clock.source in ("gps", "ntp") and clock.error_s is not None:
        yield found("pass", "clock_ok", name, source=clock.source.upper(), ms=1e3 * clock.error_s)
    elif not problems:
        # Only a note: drift needs the floors to agree with each other, not with UTC.
        yield found("warn", "clock_no_utc", name)
    yield from (quoting("warn", "clock_problem", name, problem) for problem in problems)
    if any(peer.heartbeat for peer in heartbeat.peers):
        yield _check_sync(recent.sync_error_s if recent else None)


def check_nodes(heartbeat: Heartbeat) -> Iterator[Check]:
    for peer in heartbeat.peers:
        if peer.heartbeat:
            yield found("pass", "peer_ok", peer.heartbeat.name, url=peer.url)
        else:
            yield found("fail", "peer_silent", peer.url, cause=peer.error or "–")
    problems = [
        quoting(*_PROBLEMS[problem.code], "", problem)
        for problem in heartbeat.problems
        if problem.code in _PROBLEMS
    ]
    yield from problems
    if not any(problem.topic == "board" for problem in problems):
        # A Pi Zero has no detector of low voltage.
        yield found("pass", "board_ok_blind" if heartbeat.under_voltage is None else "board_ok")


def check_hub(settings: HubSettings | None, status: "LinkStatus | None") -> Check:
    if settings is None or status is None:
        return found("warn", "hub_none")
    if status.last_error:
        return found("fail", "hub_error", cause=status.last_error, count=status.pending)
    if status.last_contact_age_s is None:
        return found("fail", "hub_unheard") if settings.url else found("warn", "hub_not_pulled")
    return found("pass", "hub_ok", seconds=status.last_contact_age_s, count=status.pending)


def _check_sync(error_s: float | None) -> Check:
    if error_s is None or not math.isfinite(error_s):
        return found("fail", "sync_lost")
    if error_s <= _IN_STEP_S:
        return found("pass", "sync_ok", ms=1e3 * error_s)
    return found("warn" if error_s <= _OUT_OF_STEP_S else "fail", "sync_poor", ms=1e3 * error_s)
