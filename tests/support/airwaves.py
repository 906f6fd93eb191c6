"""A house's radios and routers in simulated time, for the rules of the Wi-Fi fallback."""

from dataclasses import dataclass

from yure.model.wifi import Sighting, Wifi, own_wifi
from yure.node.network.fallback import Host, LeadRule, PeerRule, Scan, View

OWN = own_wifi(b"a house key of some length")
HOME = Wifi(b"home", "password")
_STEP_S = 2
_SCAN_S, _JOIN_S, _FAILURE_S, _NOTICE_S = 4, 6, 30, 6


@dataclass
class Router:
    wifi: Wifi = HOME
    up: bool = True
    hung: bool = False  # it keeps its clients, and passes nothing
    is_5ghz: bool = False
    out_of_reach: frozenset = frozenset()


class Station:
    def __init__(self, number, router, peers):
        self.number, self._peers = number, peers
        self.boot(router)

    def boot(self, router):
        self.rule = PeerRule(OWN, router) if self.number else LeadRule(OWN, router, self._peers)
        self.alive, self.ssid, self.doing, self.done_s, self.heard_s = True, None, None, 0, -99

    def power(self, on):
        if on and not self.alive:
            self.boot(self.rule.router)
        elif not on:
            self.alive, self.ssid = False, None


class Airwaves:
    def __init__(self, *routers, card=HOME, peers=2):
        self.routers = list(routers)
        self.stations = [Station(number, card, peers) for number in range(peers + 1)]
        self.lead, *self.peers = self.stations
        self.now_s, self.busy, self.ap_can_scan = 0, False, True
        self.departures = []  # times at which the lead left a network that it had
        self.split_s = self.longest_split_s = 0

    def together(self):
        return all(self._in_touch(peer) for peer in self.peers if peer.alive)

    def all_on(self, wifi):
        return self.together() and {s.ssid for s in self.stations if s.alive} == {wifi.ssid}

    def run(self, duration_s, until=lambda: False):
        """Returns how long it ran."""
        start_s = self.now_s
        while self.now_s - start_s < duration_s and not until():
            self.now_s += _STEP_S
            for peer in filter(self._in_touch, self.peers):
                peer.heard_s, peer.rule.router = (
                    self.now_s,
                    self.lead.rule.offer or peer.rule.router,
                )
            for station in self.stations:
                if station.alive:
                    self._step(station)
            self.split_s = 0 if self.together() else self.split_s + _STEP_S
            self.longest_split_s = max(self.longest_split_s, self.split_s)
        return self.now_s - start_s

    def _in_touch(self, peer):
        hung = any(r.hung and r.wifi.ssid == peer.ssid for r in self.routers)
        return peer.ssid is not None and peer.ssid == self.lead.ssid and not hung

    def _on_air(self, station):
        near = [r for r in self.routers if r.up and station.number not in r.out_of_reach]
        return near + [Router(OWN)] * (self.lead.ssid == OWN.ssid)

    def _step(self, station):
        if not any(router.wifi.ssid == station.ssid for router in self._on_air(station)):
            station.ssid = None
        if station.doing:
            if self.now_s >= station.done_s:
                self._finish(station)
            return
        others = self.peers if station is self.lead else [station]
        heard = sum(self.now_s - other.heard_s < _NOTICE_S for other in others)
        station.doing = station.rule.next(View(self.now_s, station.ssid, self.busy, heard))
        if isinstance(station.doing, Scan):
            station.done_s = self.now_s + _SCAN_S
        elif station.doing:
            if station is self.lead and station.ssid:
                self.departures.append(self.now_s)
            station.ssid = None
            station.done_s = self.now_s + (_FAILURE_S if self._fault(station) else _JOIN_S)

    def _fault(self, station):
        if isinstance(station.doing, Host):
            return None
        wifi = station.doing.wifi
        for router in self._on_air(station):
            if router.wifi.ssid == wifi.ssid:
                refusal = "no_address" if router.hung else None
                return refusal if router.wifi == wifi else "wrong_password"
        return "not_found"

    def _finish(self, station):
        action = station.doing
        if isinstance(action, Scan):
            seen = [Sighting(r.wifi.ssid, is_5ghz=r.is_5ghz) for r in self._on_air(station)]
            blind = station is self.lead and station.ssid == OWN.ssid and not self.ap_can_scan
            station.rule.scanned(self.now_s, action, None if blind else seen)
        else:
            fault = self._fault(station)
            station.ssid = None if fault else action.wifi.ssid
            station.rule.moved(self.now_s, action, fault)
        station.doing = None
