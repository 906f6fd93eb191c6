"""`make demo-town`: shakes a made-up town, and lets its houses report to a hub as nodes do."""

import math
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from msgspec.structs import replace
from rich.console import Console
from rich.progress import track

from yure.analysis.event.analyze import analyze
from yure.link.keys import NodeKey
from yure.link.link import HEARTBEAT_S, Link
from yure.model.heartbeat import Heartbeat
from yure.model.house import House, Sensor, Storey
from yure.model.summary import ClockQuality, Summary, summarize
from yure.node.storage.events import EventStore
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure_tools import demo_office
from yure_tools.local_hub import LocalHub
from yure_tools.options import PATH
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate

_RATE_HZ = 100.0
_SOIL_HZ = 1.2  # soft ground
_ORIGIN_DEG = (32.78, 130.80)
_KM_PER_DEG = 111.2
_COLLAPSE_RATIO = 1 / 15
_FORESHOCK_AGO_S = 28 * 3600.0
_SILENCE_WAIT_S = 45.0
# Name, and centre in km east and north. The fault runs along north = 0.3 east.
_DISTRICTS = (
    ("桜町", 0.4, 0.3),
    ("川端", 2.6, 0.4),
    ("本町", 1.5, 1.8),
    ("緑ヶ丘", -0.3, 2.7),
    ("若葉台", 3.6, 3.2),
    ("新田", 4.3, 1.7),
)


class _Site(NamedTuple):
    house: House
    frequency_hz: float
    pga_m_s2: float
    seed: int


class _Node:
    """As much of a node as its link needs."""

    def __init__(self, house: House, folder: Path, token: str, url: str) -> None:
        state = StateFolder(folder)
        self.house = house
        self.outbox = Outbox(state)
        self.events = EventStore(state, max_bytes=0)
        self.link = Link(NodeKey(os.urandom(32)), self, token, url)

    def heartbeat(self) -> Heartbeat:
        return Heartbeat()

    def report(self, summary: Summary, start_utc_s: float) -> None:
        key = self.link.key
        identity = {"node": key.node_id, "event": f"{start_utc_s:.0f}"}
        timed = replace(summary, start_utc_s=start_utc_s, clock=ClockQuality("ntp", 0.002))
        self.outbox.add(replace(timed, **identity), key)
        self.link.flush()


def _site(seed: int) -> _Site:
    """Old houses are heavier and softer, and the shaking fades away from the fault."""
    random = np.random.default_rng(seed)
    district, *centre_km = _DISTRICTS[seed % len(_DISTRICTS)]
    east_km, north_km = random.normal(centre_km, 0.38).tolist()
    old = random.random() < 0.35
    mass_kg = random.uniform(13_000, 17_000) * (1.2 if old else 1.0)
    lot = seed // len(_DISTRICTS)
    house = House(
        f"{district} {lot // 12 + 1}-{lot % 12 + 1}",
        "wood",
        (Storey(2.9, mass_kg), Storey(2.7, 0.7 * mass_kg)),
        (Sensor("L0", 0), Sensor("L1", 1, "post"), Sensor("L2", 2, "post")),
        latitude_deg=_ORIGIN_DEG[0] + north_km / _KM_PER_DEG,
        longitude_deg=_ORIGIN_DEG[1]
        + east_km / _KM_PER_DEG / math.cos(math.radians(_ORIGIN_DEG[0])),
    )
    frequency_hz = random.uniform(3.2, 4.4) if old else random.uniform(4.8, 7.0)
    pga_m_s2 = 9.0 / (1 + (abs(north_km - 0.3 * east_km) / 1.3) ** 1.5) * random.lognormal(0, 0.12)
    return _Site(house, frequency_hz, pga_m_s2, seed)


def _shake(site: _Site) -> tuple[Summary, Summary | None]:
    """The foreshock's summary and the main shock's. A collapsed house gives none."""
    found: list[Summary] = []
    for pga_m_s2, duration_s in ((site.pga_m_s2 / 8, 8.0), (site.pga_m_s2, 20.0)):
        motion = synthetic_motion(pga_m_s2, duration_s, _RATE_HZ, site.seed, _SOIL_HZ)
        ground = with_rest(motion, _RATE_HZ, 4.0, 6.0)
        shaken = simulate(site.house, ground, _RATE_HZ, frequency_hz=site.frequency_hz)
        if not shaken.peak_drift_ratio.max() < _COLLAPSE_RATIO:
            return found[0], None
        record = measure(shaken.record, seed=site.seed)
        found.append(summarize(site.house, record, analyze(site.house, record)))
    return found[0], found[1]


def fill(hub: LocalHub, count: int, folder: Path) -> list[_Node]:
    """Enrols and shakes the houses. Returns the nodes that are left."""
    sites = [_site(seed) for seed in range(count)]
    foreshock_s = time.time() - _FORESHOCK_AGO_S
    console = Console(stderr=True)
    with multiprocessing.get_context("spawn").Pool() as pool:
        shaken = pool.imap(_shake, sites)
        outcomes = list(
            track(shaken, "Shaking houses", count, console=console, disable=not console.is_terminal)
        )
    nodes = []
    tokens = demo_office.register(hub, [site.house for site in sites])
    for site, token, (foreshock, _) in zip(sites, tokens, outcomes, strict=True):
        nodes.append(_Node(site.house, folder / str(site.seed), token, hub.url))
        nodes[-1].report(foreshock, foreshock_s)
    quake_s = time.time() - 60
    # Besides the houses that collapse, those that shook hardest lose their power.
    dark = {site.seed for site in sorted(sites, key=lambda site: -site.pga_m_s2)[: count // 40]}
    alive = []
    for site, node, (_, main_shock) in zip(sites, nodes, outcomes, strict=True):
        if main_shock and site.seed not in dark:
            node.report(main_shock, quake_s)
            alive.append(node)
    return alive


@click.command()
@click.argument("folder", type=PATH)
@click.option("--houses", type=click.IntRange(1, 1000), default=240, show_default=True)
def main(folder: Path, houses: int) -> None:
    """Fills a new hub in FOLDER with a simulated town, and serves it until Ctrl-C."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the simulating processes, one to a core
    with (
        LocalHub(folder) as hub,
        demo_office.mailbox(folder / "notices.txt") as outbox,
        tempfile.TemporaryDirectory() as cards,
        suppress(KeyboardInterrupt),
    ):
        click.echo(f"Simulating {houses} houses in a foreshock and a main shock.", err=True)
        demo_office.draw_streets(hub, _ORIGIN_DEG, [centre for _, *centre in _DISTRICTS])
        demo_office.tell_people(hub, outbox)
        alive = fill(hub, houses, Path(cards))
        until_s = time.monotonic() + _SILENCE_WAIT_S
        while _statuses(hub)["silent"] != houses - len(alive) and time.monotonic() < until_s:
            time.sleep(1)
        click.echo(", ".join(f"{count} {name}" for name, count in _statuses(hub).items()))
        click.echo(f"Address:  {hub.url}\nLogin:    {hub.login}\nPassword: {hub.password}")
        for name, password in demo_office.employ(hub).items():
            click.echo(f"Also:     {name} {password}")
        click.echo(f"Register: {folder / 'register.csv'}\nNotices:  {folder / 'notices.txt'}")
        click.echo("Notices of silence, and the staff's digest, follow in two minutes.", err=True)
        click.echo("Ctrl-C stops the hub.", err=True)
        while not hub.wait(HEARTBEAT_S):  # a house is green only while it is heard
            for node in alive:
                node.link.flush()


def _statuses(hub: LocalHub) -> Counter[str]:
    return Counter(house["status"] for house in hub.houses())


if __name__ == "__main__":
    main()
