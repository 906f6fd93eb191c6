"""Opens a node on its state folder, and closes it again."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from yure.model.house import House
from yure.node import house_file
from yure.node.config import NodeSettings
from yure.node.jobs import Jobs
from yure.node.sampling.sampler import Sampler
from yure.node.service import Node
from yure.node.storage.state import StateFolder

_RUN_FILE = "run"

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def opened(
    settings: NodeSettings,
    sampler: Sampler,
    house: House | None = None,
    unwired: tuple[str, ...] = (),
) -> Iterator[Node]:
    """A node that records and judges what the caller feeds to `step`, and talks to nobody."""
    state = StateFolder(Path(settings.state))
    with state.claimed(), contextlib.ExitStack() as stack:
        if house is None and settings.role == "lead":
            house = house_file.find_house(settings, state)
        node = Node(settings, sampler, state, house, unwired)
        node.unclean_stops = stack.enter_context(_counting_stops(state))
        if node.lamp:
            stack.callback(node.lamp.close)
        jobs = stack.enter_context(Jobs())
        if node.pipeline:
            jobs.start("pipeline", node.pipeline.run, wake=node.pipeline.wake)
            jobs.start("warning", node.pipeline.warning.run, wake=node.pipeline.warning.wake)
        stack.callback(node.close)
        yield node


@contextlib.contextmanager
def _counting_stops(state: StateFolder) -> Iterator[int]:
    count, was_running = state.load(_RUN_FILE, tuple[int, bool]) or (0, False)
    if was_running:
        count += 1
        _log.warning("the last run did not stop cleanly: a power cut, a crash or the watchdog")
    with state.writing():
        state.save(_RUN_FILE, (count, True))
    yield count
    with state.writing():
        state.save(_RUN_FILE, (count, False))
