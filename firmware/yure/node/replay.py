"""Plays a record into emulated chips, and runs the node on them by a simulated clock."""

import time
from collections.abc import Callable
from dataclasses import replace as replace_block
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from yure.analysis.dsp.signals import fill_gaps
from yure.analysis.quality.channels import prepare_motion
from yure.analysis.quality.faults import clipped_samples
from yure.arrays import GRAVITY_M_S2, Bools
from yure.errors import InputError, YureError
from yure.link.link import Link
from yure.model.house import House
from yure.model.record import Record
from yure.node.config import NodeSettings
from yure.node.lifecycle import opened
from yure.node.sampling.playback import record_motion
from yure.node.sampling.sampler import Block, Sampler
from yure.node.sampling.settings import Emulation, SensorSettings
from yure.node.service import Node
from yure.node.storage.events import StoredEvent
from yure.node.timekeeping import TimeSettings
from yure.node.traces.trace import channel_names
from yure.wording.notes import cause_of, note
from yure_hal.clock import SimulatedClock

_WARM_UP_S = 4.0  # the chips' clocks are fitted before the record begins
_BLOCK_S = 0.5
_NOISE_RATIO = 0.05  # of a real chip's; a record brings its own noise
_TOKEN_FILE = "hub-token"


def replay(
    house: House,
    record: Record,
    state: Path,
    hub_url: str | None = None,
    token: str | None = None,
    progress: Callable[[float], None] = lambda done_s: None,
) -> list[StoredEvent]:
    """A report per event, oldest first. Raises InputError, or YureError if the hub fails."""
    tape = _Tape(house, record)
    # The tape holds the house's own axes, so the channel maps have done their work.
    wired = replace(house, sensors=tuple(replace(s, x=None, y=None, z=None) for s in house.sensors))
    settings = NodeSettings(tape.sensors, "replay", str(state), time=TimeSettings(chrony=False))
    start_utc_s = time.time() if record.start_utc_s is None else record.start_utc_s
    clock = SimulatedClock(utc_s=start_utc_s - _WARM_UP_S)
    start_s = clock.monotonic() + _WARM_UP_S
    motions = {
        sensor.name: record_motion(tape.record, channel_names([sensor.name]), start_s)
        for sensor in house.sensors
    }
    with (
        Sampler.in_process(tape.sensors, clock, motions, block_s=_BLOCK_S) as sampler,
        opened(settings, sampler, wired, tape.unwired) as node,
    ):
        link = _link(node, hub_url, token)
        earlier = set(node.events.ids())
        while (block := sampler.read()).start_s < start_s + record.duration_s:
            if (played := tape.part_of(block, start_s)).values.size:
                node.step(played)
                node.wait_for_verdicts()  # as a node has time to, so that every run is the same
                progress(played.end_s - start_s)
        node.finish()
        if node.state.fault:
            raise InputError(note("running.unwritable_state", state=state, fault=node.state.fault))
        if link:
            _deliver(link, state)
        new = (node.events.report(event) for event in node.events.ids() if event not in earlier)
        return [report for report in new if report][::-1]


class _Tape:
    """A record as the chips are to feel it.

    A chip's filter and noise would smooth over what was wrong with the record, so its clipped,
    stuck and dead samples are marked again in what the chips give. Nothing is added at either
    end: the node must not see a quiet that was not recorded.
    """

    def __init__(self, house: House, record: Record) -> None:
        motion = prepare_motion(house, record)
        names = channel_names([sensor.name for sensor in house.sensors])
        channels = [(sensor, axis) for sensor in house.sensors for axis in "xyz"]
        rows = [record.axis(sensor, axis) for sensor, axis in channels]
        self.unwired = tuple(name for name, row in zip(names, rows, strict=True) if row is None)
        values = np.zeros((len(names), record.values.shape[1]))
        self._clipped: Bools = np.zeros(values.shape, bool)
        self._lost: Bools = np.zeros(values.shape, bool)
        for at, ((sensor, axis), row) in enumerate(zip(channels, rows, strict=True)):
            if row is None:
                continue
            if (sensor.name, axis) not in motion.accel_m_s2:
                self._lost[at] = True
                continue
            values[at] = row
            if (suspect := motion.suspect.get((sensor.name, axis))) is not None:
                self._clipped[at] = clipped_samples(row)
                self._lost[at] = suspect & ~self._clipped[at]
                values[at] = np.nan_to_num(fill_gaps(row, self._lost[at]))
        self.record = Record(names, values, record.rate_hz)
        range_g = 4 if np.abs(values).max() < 2.9 * GRAVITY_M_S2 else 8
        self.sensors = tuple(
            SensorSettings(
                name=sensor.name,
                range_g=range_g,
                emulate=Emulation(noise_ratio=_NOISE_RATIO, seed=at),
            )
            for at, sensor in enumerate(house.sensors)
        )

    def part_of(self, block: Block, start_s: float) -> Block:
        """What lies within the record, with the record's faults."""
        time_s = (block.index + np.arange(block.values.shape[2])) / block.rate_hz - start_s
        at = np.round(time_s * self.record.rate_hz).astype(int)
        inside = np.flatnonzero((time_s >= 0) & (at < self._lost.shape[1]))
        values = block.values[:, :, inside]
        if not len(inside):
            return replace_block(block, values=values)
        values[self._lost[:, at[inside]].reshape(values.shape)] = np.nan
        span = slice(max(0, at[0] - 1), at[-1] + 2)
        clipped = block.clipped | self._clipped[:, span].any(axis=1).reshape(-1, 3)
        index = block.index + int(inside[0])
        return replace_block(block, index=index, values=values, clipped=clipped)


def _link(node: Node, url: str | None, token: str | None) -> Link | None:
    if url is None:
        return None
    given, token = token, token or node.state.load(_TOKEN_FILE, str)
    if token is None:
        raise InputError(note("running.needs_token"))
    link = Link(node.key, node, token, url, facts=node.journal)
    if given:
        node.state.save(_TOKEN_FILE, token, mode=0o600)
    return link


def _deliver(link: Link, state: Path) -> None:
    try:
        link.flush()
    except YureError as error:
        raise YureError(
            note("running.summaries_wait", cause=cause_of(error), outbox=state / "outbox")
        ) from None
