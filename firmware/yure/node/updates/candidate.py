"""One node's way through an update, alike on a lead and a peer."""

import secrets
import threading
from collections.abc import Callable
from functools import partial

import msgspec

from yure.link.releases import PIECE_BYTES, Digest, Hindrance, ReleaseOffer, UpdateProgress
from yure.model.summary import Count
from yure.node.updates.calm import DAY_S
from yure.node.updates.home import MOST_TRIES, Home, Setback
from yure.node.updates.spool import Spool, offer_digest

MAX_DELIVERY_BYTES = PIECE_BYTES + 65536
_LEADS_LEAVE_S = 30.0
_ASK_AGAIN_S = 120.0


class UpdateDelivery(msgspec.Struct, frozen=True):
    """From a lead to its peer."""

    nonce: str = ""  # from the last answer, so that an overheard delivery is void
    offer: ReleaseOffer | None = None
    install: bool = False
    at: tuple[Digest, Count] | None = None
    piece: bytes = b""


class DeliveryAnswer(msgspec.Struct, frozen=True):
    nonce: str = ""
    progress: UpdateProgress | None = None  # None for a peer that takes no updates
    need: tuple[Digest, Count] | None = None


class UpdateCandidate:
    """One thread calls `guard`, and another the rest."""

    def __init__(
        self,
        name: str,
        home: Home,
        spool: Spool,
        hindrance: Callable[[], Hindrance | None],
        monotonic: Callable[[], float],
    ) -> None:
        self.home, self.spool, self.hindrance, self.monotonic = home, spool, hindrance, monotonic
        self._name = name
        self._nonce = secrets.token_hex(16)
        self._allowed_until_s = float("-inf")
        self._asked_s: float | None = None
        self._setback: tuple[Setback, float] | None = None  # and when it may be tried again

    def take(self, offer: ReleaseOffer) -> None:
        if offer != self.spool.offer:
            self.allow(0.0)
            self.spool.begin(offer)

    def allow(self, duration_s: float) -> None:
        """The leave to install lapses, so that a stop holds even if no word of it arrives."""
        self._allowed_until_s = self.monotonic() + duration_s

    def deliver(self, delivery: UpdateDelivery) -> DeliveryAnswer:
        if delivery.nonce == self._nonce:
            self._nonce = secrets.token_hex(16)
            if delivery.offer:
                self.take(delivery.offer)
            if delivery.at:
                self.spool.add(delivery.at, delivery.piece)
            self.allow(_LEADS_LEAVE_S if delivery.install else 0.0)
        progress = self.progress()
        need = self.spool.need() if progress.stage == "fetching" else None
        return DeliveryAnswer(self._nonce, progress, need)

    def progress(self) -> UpdateProgress:
        offer, running = self.spool.offer, self.home.running()
        if offer is None or running is None:
            return UpdateProgress(self._name)
        name = offer.release.name
        at = partial(UpdateProgress, self._name, release=name)
        if self.home.is_installing():
            return at("installing")
        if running.name == name:
            return at("installed")
        if running.made_s > offer.release.made_s:
            return at("ahead", detail=running.name)
        if fault := self._fault(offer):
            return at("given_up", cause=fault[0], detail=fault[1])
        if cause := self.hindrance():
            return at("waiting", cause=cause)
        return at("fetching" if self.spool.need() else "ready")

    def guard(self) -> None:
        """Keeps the permit, for which install.sh looks again just before it stops the node."""
        now_s, asked_s = self.monotonic(), self._asked_s
        allowed = now_s < self._allowed_until_s and not self.hindrance()
        stage = self.progress().stage if allowed else None
        if stage == "ready" and (asked_s is None or now_s - asked_s > _ASK_AGAIN_S):
            self.home.permit.write_bytes(b"")
            self._asked_s = now_s
        elif stage not in ("ready", "installing") and asked_s is not None:
            self.home.permit.unlink(missing_ok=True)
            self._asked_s = None

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(1.0):
            self.guard()

    def _fault(self, offer: ReleaseOffer) -> tuple[str, str] | None:
        name, ledger = offer.release.name, self.home.ledger()
        if self.home.took_back(name):
            return "taken_back", ""
        is_spent = ledger.starts.get(name, 0) >= MOST_TRIES
        setback = ledger.setback
        if setback and setback.offer == offer_digest(offer) and (self._holds(setback) or is_spent):
            return setback.fault, setback.detail
        if is_spent:
            return "failed", f"interrupted {MOST_TRIES} times"
        return None if self.spool.has_room() else ("oversized", f"{offer.size_bytes} bytes")

    def _holds(self, setback: Setback) -> bool:
        """A card or a line may have spoilt the files, so they are fetched again a day later."""
        if self._setback is None or self._setback[0] != setback:
            self._setback = setback, self.monotonic() + DAY_S
            if setback.fault in ("forged", "truncated", "oversized"):
                self.spool.empty()
        # A wrong clock may come right, and trying costs no download.
        is_final = setback.count >= MOST_TRIES and setback.fault != "expired"
        return is_final or self.monotonic() < self._setback[1]
