"""Choosing the family's Wi-Fi, and fetching a new peer onto it."""

from collections.abc import Callable
from dataclasses import dataclass

from starlette.responses import PlainTextResponse, Response

from yure.errors import InputError
from yure.model.wifi import OWN_ADDRESS, Sighting, Wifi
from yure.node.page.steps import Steps, step_path
from yure.node.page.visit import Visit, redirect
from yure.node.service import Node
from yure.node.system.wire import WifiState
from yure.parsing.textfile import narrow
from yure.wording.notes import note

PATH = step_path("network")
_WEAK_DBM = -75.0


@dataclass(frozen=True)
class _Network:
    sighting: Sighting
    remark: str | None  # a table of texts/page.toml


class NetworkStep:
    def __init__(self, node: Node, steps: Steps, is_first: Callable[[], bool]) -> None:
        self._node, self._steps, self._is_first = node, steps, is_first

    def show(self, visit: Visit, problem: str = "") -> Response:
        node = self._node
        if node.system.wifi is None:
            return visit.refuse(409, "wifi_unmanaged")
        if not node.system.wifi.scans:
            node.system.scan()
        wifi, (heard, count) = node.system.wifi, self._peers()
        whole = heard == count and wifi.status.on == "router" and wifi.outcome != "joining"
        return self._steps.page(
            visit,
            "network",
            whole,
            400 if problem else 200,
            wifi=wifi,
            networks=_networks(wifi),
            peers=(heard, count),
            own_wifi=node.system.own_wifi,
            own_address=f"http://{OWN_ADDRESS}:{node.port}",
            mark=self._mark(),
            installing=visit.may_inspect or self._is_first(),
            problem=problem and visit.say(problem),
        )

    def mark(self, visit: Visit) -> Response:
        return PlainTextResponse(self._mark())

    def do(self, visit: Visit) -> Response:
        if visit.fields.get("action") != "scan":
            return self._join(visit)
        self._node.system.scan()
        return redirect(PATH)

    def show_replace(self, visit: Visit) -> Response:
        wifi, mark = self._node.system.wifi, self._mark()
        return visit.render("replace.html", wifi=wifi, peers=self._peers(), mark=mark)

    def do_gather(self, visit: Visit) -> Response:
        self._node.system.gather()
        self._node.changes.add(visit.role, note("page.gathered"))
        return redirect("/page/replace")

    def _join(self, visit: Visit) -> Response:
        fields, wifi = visit.fields, self._node.system.wifi
        seen = {each.ssid.hex(): each for each in (wifi.networks if wifi else ())}
        sighting = None if fields.get("name", "").strip() else seen.get(fields.get("ssid", ""))
        ssid = sighting.ssid if sighting else fields.get("name", "").strip().encode()
        if not 0 < len(ssid) <= 32:
            return self.show(visit, "need_network")
        # A Japanese keyboard types full-width letters, which no router's password has.
        password = narrow(fields.get("password", ""))
        if sighting and sighting.security == "open":
            password = ""
        elif sighting and not password:
            return self.show(visit, "need_password")
        try:
            router = Wifi(ssid, password)
        except InputError:
            return self.show(visit, "need_password")
        self._node.system.choose(router)
        self._node.changes.add(visit.role, note("page.wifi_chosen", name=router.name))
        return redirect(PATH)

    def _peers(self) -> tuple[int, int]:
        """How many answer, of how many."""
        return sum(peer.health is not None for peer in self._node.peers), len(self._node.peers)

    def _mark(self) -> str:
        """Changes whenever the page would."""
        wifi, heard = self._node.system.wifi, self._peers()[0]
        names = sorted({each.ssid.hex() for each in wifi.networks}) if wifi else []
        return f"{wifi and (wifi.status.on, wifi.status.fault, wifi.outcome)} {heard} {names}"


def _networks(wifi: WifiState) -> list[_Network]:
    """One for each name, on 2.4 GHz if it has both bands; the usable and strong first."""
    best: dict[bytes, Sighting] = {}
    for each in sorted(wifi.networks, key=lambda each: (each.is_5ghz, -each.signal_dbm)):
        if each.ssid.strip(b"\0"):
            best.setdefault(each.ssid, each)
    return [_Network(each, _remark(each)) for each in best.values()]


def _remark(sighting: Sighting) -> str | None:
    if sighting.is_5ghz:
        return "wifi_5ghz"
    if sighting.security in ("open", "other"):
        return f"wifi_{sighting.security}"
    return "wifi_weak" if sighting.signal_dbm < _WEAK_DBM else None
