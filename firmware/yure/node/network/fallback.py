"""When each node changes its network. These are state machines: they read and do nothing.

Only the lead chooses. It is on one network at a time, and its own Wi-Fi is on the air only while
it is there, so a peer that has lost it need only scan to know where to go. A peer that cannot
follow to the router is fetched: the lead opens its own Wi-Fi for it. So no split lasts.

The caller asks `next` about once a second, does what it says, and tells `scanned` or `moved`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from yure.model.wifi import Fault, Sighting, Wifi, why_unseen

Place: TypeAlias = Literal["router", "own"]

_RECONNECT_S = 8.0  # a link that only blinked is back by then
_LOOK_S = 30.0  # between the lead's scans, each of which holds up its traffic
_BLIND_LOOKS = 20  # with a radio that cannot scan as an access point, before it just tries
_MISSING_S = 90.0  # a peer restarts within this
_STAY_S, _SETTLED_S, _LONGEST_S = 60.0, 600.0, 1800.0
_ANNOUNCE_S = 4.0  # for the polls to carry a new network to the peers
_READING_S = 300.0  # for someone to join the lead's Wi-Fi and use the page
_SEEK_S, _SEEK_LINKED_S = 4.0, 20.0


@dataclass(frozen=True)
class View:
    now_s: float
    ssid: bytes | None  # of the network on which it has an address
    busy: bool = False  # with an earthquake
    heard: int | None = None  # peers, or on a peer its lead; None while the node is not running
    use_5ghz: bool = False


@dataclass(frozen=True)
class Scan:
    probe: Wifi | None  # asked for by name, in case it is hidden


@dataclass(frozen=True)
class Join:
    wifi: Wifi
    wpa3: bool = False


@dataclass(frozen=True)
class Host:
    wifi: Wifi


Action: TypeAlias = Scan | Join | Host


class _Rule:
    def __init__(self, own: Wifi, router: Wifi | None) -> None:
        self.own = own
        self.router = router  # the caller keeps it on the card
        self.on: Place | None = None
        self.fault: Fault | None = None
        self.seen: Sequence[Sighting] = ()
        self._since_s = self._scanned_s = -math.inf
        self._fresh: Scan | None = None  # the last scan, until it has been acted on
        self._blind = False  # it failed

    def scanned(self, now_s: float, scan: Scan, seen: Sequence[Sighting] | None) -> None:
        self._scanned_s, self._fresh, self._blind = now_s, scan, seen is None
        self.seen = seen or ()

    def _locate(self, view: View) -> Scan | None:
        """Returns the scan that has just come in, if one has."""
        on: Place | None = None
        if view.ssid == self.own.ssid:
            on = "own"
        elif self.router and view.ssid == self.router.ssid:
            on = "router"
        if on != self.on:
            self.on, self._since_s = on, view.now_s
        fresh, self._fresh = self._fresh, None
        return fresh

    def _unseen(self, wifi: Wifi, view: View) -> Fault | None:
        return None if self._blind else why_unseen(wifi, self.seen, view.use_5ghz)

    def _join(self, wifi: Wifi) -> Join:
        return Join(wifi, {s.security for s in self.seen if s.ssid == wifi.ssid} == {"wpa3"})


class PeerRule(_Rule):
    def __init__(self, own: Wifi, router: Wifi | None) -> None:
        super().__init__(own, router)
        self._failed: Wifi | None = None

    def next(self, view: View) -> Action | None:
        fresh = self._locate(view)
        if view.heard or self.on == "own":
            self.fault = None
            return None
        if not fresh:
            pause_s = _SEEK_LINKED_S if self.on else _SEEK_S
            due = view.now_s - max(self._scanned_s, self._since_s) >= pause_s
            return Scan(self.router) if due else None
        there = [wifi for wifi in (self.own, self.router) if wifi and not self._unseen(wifi, view)]
        if self.on == "router" and (self._blind or self.own not in there):
            self.fault = None
            return None
        if not there:
            self.fault = self._unseen(self.router or self.own, view)
            return None
        return self._join(there[-1] if there[0] == self._failed else there[0])

    def moved(self, now_s: float, action: Join | Host, fault: Fault | None) -> None:
        self._failed, self.fault = action.wifi if fault else None, fault


class LeadRule(_Rule):
    def __init__(self, own: Wifi, router: Wifi | None, peers: int) -> None:
        super().__init__(own, router)
        self.outcome: Fault | Literal["joining", "joined"] | None = None  # of `choose`
        self._peers = peers
        self._chosen: Wifi | None = None
        self._announced_s: float | None = None
        self._asked: Literal["scan", "gather"] | None = None
        self._must_host = False
        self._looks = 0  # scans in a row that speak for the router
        self._stay_until_s = -math.inf
        self._stay_s, self._search_s = _STAY_S, _SETTLED_S
        self._whole_s = -math.inf  # when it last had no reason to miss a peer
        self._heard_on_own = peers

    @property
    def offer(self) -> Wifi | None:
        """The router's network, as the peers are to know it."""
        return self.router if self._announced_s is None else self._chosen

    def choose(self, wifi: Wifi) -> None:
        """Tries another router. It replaces the old one only if it can be joined."""
        self._chosen, self._announced_s, self.outcome = wifi, None, "joining"

    def ask(self, what: Literal["scan", "gather"]) -> None:
        """To gather is to open the lead's Wi-Fi for a while, as a new peer needs."""
        self._asked = what

    def next(self, view: View) -> Action | None:
        fresh = self._locate(view)
        if self.on != "router" or view.heard is None or view.heard >= self._peers:
            self._whole_s = view.now_s
        if self._must_host:
            return Host(self.own)
        if self.on and view.busy:
            return None
        if self._chosen and not view.busy:
            return self._try(self._chosen, view, fresh == Scan(self._chosen))
        if self.on is None:
            return self._recover(view, fresh is not None)
        asked, self._asked = self._asked, None
        if asked == "scan":
            return Scan(self.router)
        if asked == "gather":
            self._stay_until_s = view.now_s + _READING_S
            return Host(self.own) if self.on == "router" else None
        if self.on == "router":
            return self._on_router(view)
        return self._on_own(view, fresh is not None)

    def moved(self, now_s: float, action: Join | Host, fault: Fault | None) -> None:
        self._looks, self._since_s, self._whole_s = 0, now_s, now_s
        self._must_host = isinstance(action, Join) and fault is not None
        if isinstance(action, Host):
            self._stay_until_s = max(self._stay_until_s, now_s + self._stay_s)
            self._stay_s, self._heard_on_own = min(2 * self._stay_s, _LONGEST_S), 0
        elif action.wifi != self._chosen:
            self.fault = fault
        else:
            self._chosen, self._announced_s, self.outcome = None, None, fault or "joined"
            self._stay_until_s = now_s + (_READING_S if fault else 0.0)
            if fault is None:
                self.router, self.fault = action.wifi, None
                self._stay_s, self._heard_on_own = _STAY_S, self._peers

    def _try(self, wifi: Wifi, view: View, fresh: bool) -> Action | None:
        if self._announced_s is not None:
            return self._join(wifi) if view.now_s - self._announced_s >= _ANNOUNCE_S else None
        if not fresh:
            return Scan(wifi)
        if fault := self._unseen(wifi, view):
            self._chosen, self.outcome = None, fault
        else:
            self._announced_s = view.now_s
        return None

    def _recover(self, view: View, fresh: bool) -> Action | None:
        if self.router is None:
            return Host(self.own) if view.now_s - self._since_s >= _RECONNECT_S else None
        if not fresh:
            return Scan(self.router) if view.now_s - self._since_s >= _RECONNECT_S else None
        self.fault = self._unseen(self.router, view)
        return Host(self.own) if self.fault else self._join(self.router)

    def _on_router(self, view: View) -> Action | None:
        self.fault = None
        if view.now_s - self._since_s >= _SETTLED_S:
            self._stay_s = _STAY_S
        # A peer that was not on the lead's Wi-Fi either is probably dead, and is sought seldom.
        hopeful = (view.heard or 0) < self._heard_on_own
        if view.heard == self._peers:
            self._heard_on_own, self._search_s = self._peers, _SETTLED_S
        if view.now_s - self._whole_s < (_MISSING_S if hopeful else self._search_s):
            return None
        if not hopeful:
            self._search_s = min(2 * self._search_s, _LONGEST_S)
        self.fault = "peers_apart"
        return Host(self.own)

    def _on_own(self, view: View, fresh: bool) -> Action | None:
        self._heard_on_own = view.heard or 0
        if self.router is None:
            return None
        if fresh:
            unseen = self._unseen(self.router, view)
            self._looks, self.fault = 0 if unseen else self._looks + 1, unseen or self.fault
            # Twice, because a router's radio is up before the rest of it.
            sure = self._looks >= (_BLIND_LOOKS if self._blind else 2)
            if sure and view.now_s >= self._stay_until_s:
                return self._join(self.router)
        due = view.now_s - max(self._scanned_s, self._since_s) >= _LOOK_S
        return Scan(self.router) if due else None
