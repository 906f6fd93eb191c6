"""Puts updates into a running node."""

from starlette.routing import Route

from yure.link.client import HubUnreachable
from yure.link.releases import Hindrance
from yure.node.jobs import Jobs
from yure.node.peers.server import route
from yure.node.service import Node
from yure.node.updates.calm import hindrance
from yure.node.updates.candidate import MAX_DELIVERY_BYTES, UpdateCandidate, UpdateDelivery
from yure.node.updates.courier import Courier
from yure.node.updates.home import Home
from yure.node.updates.spool import FOLDER, Spool


def plug_in(node: Node, jobs: Jobs, home: Home) -> list[Route]:
    """Starts the jobs, and returns a peer's route. Without a release root there are neither."""
    if not home.root.exists() or home.running() is None:
        return []

    def hindered() -> Hindrance | None:
        beats = filter(None, (peer.health for peer in node.peers))
        supplies = [node.system.power, *(beat.power for beat in beats)]
        facts = node.journal.facts
        busy = node.is_busy or facts.stirred_utc_s is not None
        findings = (*facts.findings, *facts.from_hub)
        return hindrance(busy, supplies, findings, node.journal.clock.now_s())

    spool = Spool(node.state.root / FOLDER)
    own = UpdateCandidate(node.settings.name, home, spool, hindered, node.sampler.clock.monotonic)
    jobs.start("update permit", own.run)
    if node.lead:
        key = node.house_key or b""
        return [route(key, "update", UpdateDelivery, own.deliver, None, MAX_DELIVERY_BYTES)]

    def fetch(path: str, body: bytes, limit_bytes: int) -> bytes:
        # Looked up each time, since the page can move the node to another hub.
        if not (node.link and node.link.client):
            raise HubUnreachable("this node has no hub address")
        return node.link.client.fetch(path, body, limit_bytes)

    lines = [peer.line for peer in node.peers]
    jobs.start("updates", Courier(own, fetch, node.key, lines).run)
    return []
