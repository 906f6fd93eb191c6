"""The lead's part: reports to the hub, fetches what it offers, and passes that on to the peers."""

import logging
import random
import threading
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from msgspec.structs import replace

from yure.errors import YureError
from yure.link import messages, releases
from yure.link.keys import NodeKey
from yure.link.releases import Instruction, PieceRequest, UpdateProgress, UpdateReport
from yure.node.updates.candidate import DeliveryAnswer, UpdateCandidate, UpdateDelivery

_IDLE_S, _READY_S, _INSTALLING_S = 3600.0, 600.0, 60.0  # between reports
_HUBS_LEAVE_S = 180.0
_STEP_S = 5.0

_log = logging.getLogger(__name__)

T = TypeVar("T")
Fetch = Callable[[str, bytes, int], bytes]  # from the hub: path, message, limit in bytes


class _PeerLine(Protocol):
    def call(self, call: str, request: object, kind: type[T], urgent: bool = True) -> T: ...


class Courier:
    """The lead installs first. Its peers get only what has stayed there."""

    def __init__(
        self, own: UpdateCandidate, fetch: Fetch, key: NodeKey, peers: Sequence[_PeerLine]
    ) -> None:
        self._own, self._fetch, self._key, self._peers = own, fetch, key, peers
        self._answers = [DeliveryAnswer() for _ in peers]
        self._offered = False
        self._allowed_until_s = float("-inf")
        self._told: tuple[UpdateProgress, ...] = ()
        # A town's nodes all start at once after a blackout.
        self._due_s = own.monotonic() + random.uniform(_INSTALLING_S, _READY_S)

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(self.step()):
            pass

    def step(self) -> float:
        """Moves at most a piece to each node. Returns the seconds until the next step."""
        now_s = self._own.monotonic()
        try:
            moved = self._offered and self._work()
            if now_s >= self._due_s or (self._offered and self._house() != self._told):
                self._report()
        except (YureError, OSError) as error:  # as with every hub that knows no updates
            _log.debug("no update for now: %s", error)
            self._due_s = now_s + (_READY_S if self._offered else _IDLE_S)
            self._offered, self._allowed_until_s = False, float("-inf")
            self._own.allow(0.0)
            return _STEP_S
        return 0.0 if moved else _STEP_S

    def _house(self) -> tuple[UpdateProgress, ...]:
        own = self._own.progress()
        if own.stage != "installed":
            return (own,)
        cause, found = self._own.hindrance(), [own]
        for peer in filter(None, (answer.progress for answer in self._answers)):
            if peer.release != own.release:
                peer = UpdateProgress(peer.name, "fetching", own.release)
            is_held = cause and peer.stage in ("fetching", "ready")
            found.append(replace(peer, stage="waiting", cause=cause) if is_held else peer)
        return tuple(found)

    def _report(self) -> None:
        own, running = self._own, self._own.home.running()
        if own.progress().stage == "installed":
            self._serve_peers()  # or the hub would take the house for finished
        house = self._house()
        report = UpdateReport(running.platform if running else "", house, node=self._key.node_id)
        answer = self._ask(releases.REPORT_PATH, report, messages.MAX_MESSAGE_BYTES)
        told = messages.decode(answer, Instruction)
        if told.offer:
            own.take(told.offer)
        now_s, leave_s = own.monotonic(), _HUBS_LEAVE_S if told.install else 0.0
        own.allow(leave_s)
        self._told, self._allowed_until_s = house, now_s + leave_s
        is_open = any(n.stage not in ("installed", "ahead", "given_up") for n in self._house())
        self._offered = told.offer is not None and is_open
        pause_s = _INSTALLING_S if told.install else _READY_S if self._offered else _IDLE_S
        self._due_s = now_s + pause_s * random.uniform(0.8, 1.0)

    def _work(self) -> bool:
        """Nothing is fetched after an earthquake, when the line and the hub have better to do."""
        own = self._own
        is_wanted = any(node.stage == "fetching" for node in self._house())
        if is_wanted and (need := own.spool.need()) and own.spool.has_room():
            request = PieceRequest(*need, node=self._key.node_id)
            own.spool.add(need, self._ask(releases.PIECE_PATH, request, releases.PIECE_BYTES))
            return True
        return own.progress().stage == "installed" and self._serve_peers()

    def _serve_peers(self) -> bool:
        own, moved = self._own, False
        can_serve = self._offered and not own.hindrance() and not own.spool.need()
        install = can_serve and own.monotonic() < self._allowed_until_s
        for number, (line, last) in enumerate(zip(self._peers, self._answers, strict=True)):
            is_same = last.progress and last.progress.release == own.progress().release
            at = last.need if can_serve and is_same else None
            piece = own.spool.piece(at) if at else b""
            delivery = UpdateDelivery(last.nonce, own.spool.offer, install, at, piece)
            try:
                answer = line.call("update", delivery, DeliveryAnswer, urgent=False)
            except YureError:
                answer = DeliveryAnswer(progress=_unheard(last.progress))
            self._answers[number] = answer
            moved |= at is not None and answer.need not in (at, None)
        return moved

    def _ask(self, path: str, message: messages.Signed, limit_bytes: int) -> bytes:
        return self._fetch(path, messages.seal(message, self._key), limit_bytes)


def _unheard(last: UpdateProgress | None) -> UpdateProgress | None:
    """A peer that falls silent once it has tried keeps the trial open, which the hub counts."""
    has_tried = last is not None and last.stage in ("ready", "installing", "installed")
    return replace(last, stage="installing") if last and has_tried else None
