"""A node at work: sampling, its server, and every background job. New parts are wired in here."""

import contextlib
import faulthandler
import logging
import signal
import threading
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.routing import BaseRoute, Route

from yure.model.services import NetworkStatus
from yure.node import memory, server
from yure.node.config import NodeSettings
from yure.node.hub_choice import HubChoice, with_chosen_hub
from yure.node.jobs import Jobs
from yure.node.lifecycle import opened
from yure.node.sampling.sampler import Sampler
from yure.node.service import Node
from yure_hal.watchdog import Watchdog

if TYPE_CHECKING:
    from yure.node.page.event_files import Reporter

_log = logging.getLogger(__name__)


def serve(settings: NodeSettings, sampler: Sampler, reporter: "Reporter | None" = None) -> bool:
    """Runs until SIGTERM or SIGINT. False if it was a failure that ended it."""
    memory.share_arenas()
    memory.give_back()
    faulthandler.enable()  # the watchdog's SIGABRT then logs where each thread hung
    stop = threading.Event()
    asked: list[int] = []  # a signal's handler must take no lock
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda caught, _: asked.append(caught))
    with running(settings, sampler, stop, reporter) as node:
        _log.info("%s listens on %s port %d", settings.name, settings.http.host, node.port)
        while not asked and not stop.wait(0.25):
            pass
    return bool(asked)


@contextlib.contextmanager
def running(
    settings: NodeSettings,
    sampler: Sampler,
    stop: threading.Event | None = None,
    reporter: "Reporter | None" = None,
) -> Iterator[Node]:
    """`stop` ends the sampling, and is set if that fails."""
    stop = stop or threading.Event()
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(server.listen(settings.http))
        node = stack.enter_context(opened(with_chosen_hub(settings), sampler))
        node.port = listener.getsockname()[1]
        jobs = stack.enter_context(Jobs())
        jobs.start("time", node.keeper.run)
        # Before the page is loaded, which takes a small board seconds.
        sampling = threading.Thread(target=_sample, args=(node, stop), name="sampling", daemon=True)
        sampling.start()
        stack.callback(sampling.join, 10)
        stack.callback(stop.set)
        routes = [
            Route("/healthz", partial(_healthz, node)),
            *_plug_in(node, jobs, settings, reporter),
        ]
        stack.enter_context(server.serving(listener, routes))
        yield node


def _plug_in(
    node: Node, jobs: Jobs, card: NodeSettings, reporter: "Reporter | None"
) -> list[BaseRoute]:
    """Starts each part's job, and returns the parts' routes."""
    from yure.node.page.routes import Extras
    from yure.node.page.routes import routes as page_routes
    from yure.node.updates import wiring
    from yure.node.updates.home import Home

    routes: list[BaseRoute] = []
    extras = None
    if node.lead is not None:
        from yure.node.peers.server import routes as peer_routes

        routes += peer_routes(node, node.lead, node.house_key or b"")
    else:
        from yure.node.monitor.ambient import AmbientJob
        from yure.node.mqtt.bridge import Bridge

        node.ambient = AmbientJob(
            node.settings.ambient, node.state, node.events, node, node.still.microtremor_measured
        )
        jobs.start("ambient", node.ambient.run)
        extras = Extras(HubChoice(node, jobs, card), Bridge(node), reporter)
        jobs.start("mqtt", extras.bridge.run)
    for peer in node.peers:
        jobs.start(f"peer {peer.url}", partial(peer.run, poll=node.poll))
    if node.link:
        from yure.link.routes import routes as link_routes

        routes += link_routes(node.link)
    jobs.start("system", partial(_tend_system, node))
    routes += wiring.plug_in(node, jobs, Home())
    return [*routes, *page_routes(node, extras)]


def _tend_system(node: Node, stop: threading.Event) -> None:
    """Power and Wi-Fi. The hub hears at once when the mains of any floor go or return."""
    on_battery: set[str] = set()

    def news() -> None:
        if node.link:
            node.link.hurry()

    def peers() -> list[NetworkStatus | None]:
        nonlocal on_battery
        beats = [beat for peer in node.peers if (beat := peer.health)]
        before, on_battery = (
            on_battery,
            {b.name for b in beats if b.power and b.power.mains is False},
        )
        if on_battery != before:
            news()
        return [beat.network for beat in beats]

    node.system.run(stop, lambda: node.is_busy, peers, news)


def _sample(node: Node, stop: threading.Event) -> None:
    watchdog = Watchdog()
    try:
        node.step(node.sampler.read())
        watchdog.ready()
        while not stop.is_set():
            node.step(node.sampler.read())
            if node.sampler.turning:
                watchdog.ping()
    except Exception:
        _log.exception("sampling failed")
    finally:
        stop.set()
        watchdog.stopping()


def _healthz(node: Node, _: Request) -> PlainTextResponse:
    activities = node.recorder.activities
    if node.sampler.turning and activities and all(activity.live for activity in activities):
        return PlainTextResponse("sampling\n")
    return PlainTextResponse("a sensor gives no samples\n", 503)
