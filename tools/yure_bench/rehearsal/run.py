"""Takes a town through its earthquakes, and holds what lamps and hub show against the truth."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from yure_bench.rehearsal.home import SimulatedHome
from yure_bench.rehearsal.office import Office
from yure_bench.rehearsal.town import REST_S, Span, Town, TownSite

_NODE_GRACE_S, _HUB_GRACE_S = 60.0, 35 * 60.0
_SAMPLED_S = 15.0  # after each change of power or network
_STRIDE_S = 30.0
_OWN_WIFI_S = 60.0  # until peers on batteries have joined the lead's own Wi-Fi
_AGREEING_S = 12 * 60.0  # a heartbeat's period, and the longest wait between attempts
_ENDING_S = 45 * 60.0


@dataclass
class RehearsalTally:
    """Each fault is given by the house's name, with what was shown and when."""

    comparisons: int = 0  # of lamp and hub
    false_greens: dict[str, str] = field(default_factory=dict)
    false_alarms: dict[str, str] = field(default_factory=dict)
    disagreements: dict[str, str] = field(default_factory=dict)
    endings: Counter[tuple[str, str]] = field(default_factory=Counter)  # truth, and hub's status

    def houses(self, truth: str) -> int:
        return sum(count for (each, _), count in self.endings.items() if each == truth)

    def add(self, other: "RehearsalTally") -> None:
        self.comparisons += other.comparisons
        self.false_greens |= other.false_greens
        self.false_alarms |= other.false_alarms
        self.disagreements |= other.disagreements
        self.endings += other.endings


class _Watched:
    """One house of the town, and what has been seen of it."""

    def __init__(
        self, site: TownSite, folder: Path, office: Office, tally: RehearsalTally, name: str
    ) -> None:
        self.site, self._tally, self._name = site, tally, name
        line = office.line(lambda: self.home.now_s if self.home.internet else None)
        self.home: SimulatedHome = SimulatedHome(
            folder, site.house, site.layout, site.shakings, line
        )
        self._conditions: object = None
        self._sampled_until_s = self._steady_s = self._hub_s = 0.0
        self._shown: tuple[str | None, str | None] = (None, None)

    def live(self, until_s: float, shaking: bool) -> None:
        home = self.home
        while home.now_s < until_s:
            self._apply_failures()
            busy = any(box.node and box.node.recorder.open_event for box in home.boxes)
            if shaking or busy or home.now_s < self._sampled_until_s:
                home.run(1.0, block_s=1.0)
            else:
                home.skip(until_s - home.now_s, block_s=1.0)
            for sign in home.lamps():
                self._check("a lamp", sign, home.now_s - (self.site.damaged_s or 0), _NODE_GRACE_S)

    def look_at_hub(self, status: str | None, passed_s: float) -> None:
        """`status` is None while the hub is down, and that time is not held against it."""
        home, lead = self.home, self.home.boxes[0].node
        if status and self.site.damaged_s is not None and home.now_s > self.site.damaged_s:
            self._hub_s += passed_s
        self._check("the hub", status, self._hub_s, _HUB_GRACE_S)
        lamp = lead.journal.assessment.status if lead and home.internet else None
        shown = lamp, "unknown" if status == "unreported" else status
        if shown != self._shown:
            self._shown, self._steady_s = shown, home.now_s
        elif None not in shown and home.now_s - self._steady_s > _AGREEING_S:
            self._tally.comparisons += 1
            if shown[0] != shown[1]:
                said = f"lamp {lamp}, hub {status} at {home.now_s:.0f} s"
                self._tally.disagreements.setdefault(self._name, said)

    def _check(self, where: str, shown: str | None, damaged_for_s: float, grace_s: float) -> None:
        said = f"{where} showed {shown} at {self.home.now_s:.0f} s"
        if shown == "green" and self.site.damaged_s is not None and damaged_for_s > grace_s:
            self._tally.false_greens.setdefault(self._name, said)
        if shown in ("yellow", "red") and self.site.sound:
            self._tally.false_alarms.setdefault(self._name, said)

    def _apply_failures(self) -> None:
        site, home, now_s = self.site, self.home, self.home.now_s
        router_off = [*site.mains_off, *site.router_off]
        home.internet = not _within(router_off, now_s)
        home.wifi = home.internet or (site.battery and _within(router_off, now_s - _OWN_WIFI_S))
        powered = site.battery or not _within(site.mains_off, now_s)
        working = [powered and not _within(spans, now_s) for spans in site.boards_off]
        for number, works in enumerate(working):
            (home.switch_on if works else home.cut_power)(number)
        if (conditions := (home.internet, home.wifi, working)) != self._conditions:
            self._conditions, self._sampled_until_s = conditions, now_s + _SAMPLED_S


def rehearse(town: Town, folder: Path, label: str = "") -> RehearsalTally:
    tally = RehearsalTally()
    random.seed(0)  # of the link's waits
    office = Office(folder / "hub.sqlite")
    watched = [
        _Watched(site, folder / str(n), office, tally, f"{label}{site.house.name}")
        for n, site in enumerate(town.sites)
    ]
    windows = [(q.onset_s - REST_S, q.onset_s + q.duration_s + 2 * REST_S) for q in town.quakes]
    now_s, end_s = 0.0, town.mended_s + _ENDING_S
    while now_s < end_s:
        shaking = _within(windows, now_s)
        starts_s = (start_s for start_s, _ in windows if start_s > now_s)
        next_s = now_s + 4.0 if shaking else min([now_s + _STRIDE_S, *starts_s])
        office.up = not _within(town.hub_off, now_s)
        for each in watched:
            each.live(next_s, shaking)
        office.sweep(next_s)
        statuses = office.statuses() if office.up else {}
        for each in watched:
            each.look_at_hub(statuses.get(each.site.house.name), next_s - now_s)
        now_s = next_s
    for site in town.sites:
        truth = "damaged" if site.damaged_s else "sound" if site.sound else "borderline"
        tally.endings[truth, statuses.get(site.house.name, "unlisted")] += 1
    office.db.close()
    return tally


def _within(spans: Sequence[Span], time_s: float) -> bool:
    return any(start_s <= time_s < end_s for start_s, end_s in spans)
