"""A town, its earthquakes and its failures, all drawn from one seed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from yure.model.house import House, Sensor, Storey
from yure_bench.realistic.accepted import accepted
from yure_bench.rehearsal.home import Shakings
from yure_tools.simulator.faults import misread
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.real_house import Aftermath, Scenario, Shock, shake
from yure_tools.simulator.sensors import GRADES
from yure_tools.simulator.structure import Build

REST_S = 12.0  # simulated before each shock, and after it
FORESHOCK_S, MAIN_SHOCK_S = 600.0, 3000.0
_AFTERSHOCK_S = 8.0
_APART_S = 120.0

Span = tuple[float, float]


@dataclass(frozen=True)
class Quake:
    onset_s: float
    duration_s: float
    share: float  # of the main shock's peak acceleration


@dataclass(frozen=True, eq=False)
class TownSite:
    house: House
    layout: tuple[tuple[int, ...], ...]
    shakings: Shakings
    damaged_s: float | None  # when it passed the point at which it must be yellow
    sound: bool  # it never reached the point at which it may be
    battery: bool
    mains_off: Sequence[Span]
    router_off: Sequence[Span]
    boards_off: Sequence[Sequence[Span]]


@dataclass(frozen=True, eq=False)
class Town:
    quakes: Sequence[Quake]
    sites: Sequence[TownSite]
    hub_off: Sequence[Span]
    mended_s: float  # from when all that still stands works again


def draw_town(seed: int, houses: int, aftershocks: int) -> Town:
    random = np.random.default_rng(seed)
    quakes = _quakes(random, aftershocks)
    mended_s = quakes[-1].onset_s + 600.0
    scenarios = [_scenario(random, n, quakes) for n in range(houses)]
    sites = [
        _site(random, scenario, run, quakes, mended_s)
        for scenario, run in zip(scenarios, shake(scenarios), strict=True)
    ]
    began_s = MAIN_SHOCK_S + random.choice([5.0, random.uniform(-1200, 3600)])
    hub_off = [(began_s, min(began_s + random.uniform(300, 2400), mended_s))]
    return Town(quakes, sites, hub_off, mended_s)


def _quakes(random: Generator, aftershocks: int) -> list[Quake]:
    """The waits between aftershocks grow, as by Omori's law, and most of them are small."""
    waits_s = _APART_S + random.exponential(30.0, aftershocks) * np.arange(1, aftershocks + 1)
    shares = np.minimum(0.02 * (1 + random.pareto(0.9, aftershocks)), 0.6)
    return [
        Quake(FORESHOCK_S, 10.0, random.uniform(0.1, 0.35)),
        Quake(MAIN_SHOCK_S, 20.0, 1.0),
        *(
            Quake(round(MAIN_SHOCK_S + after_s), _AFTERSHOCK_S, share)
            for after_s, share in zip(waits_s.cumsum().tolist(), shares.tolist(), strict=True)
        ),
    ]


def _scenario(random: Generator, n: int, quakes: Sequence[Quake]) -> Scenario:
    """Half of the houses are old and weak. One in eight stands on ground that gives way."""
    north, east = random.uniform(0, 0.02, 2).tolist()
    post = random.random() < 0.7
    house = House(
        f"House {n + 1}",
        "wood",
        (Storey(2.9, random.uniform(13e3, 19e3)), Storey(2.7, random.uniform(9e3, 14e3))),
        tuple(Sensor(f"L{k}", k, "post" if k and post else "floor") for k in range(3)),
        latitude_deg=35.0 + north,
        longitude_deg=137.0 + east,
    )
    strength = random.uniform(1.4, 2.8) if n % 2 else random.uniform(0.25, 0.8)
    build = Build(strength, eccentricity_ratios=(random.uniform(0, 0.25), random.uniform(0, 0.25)))
    pga_m_s2 = 5.5 * random.lognormal(0, 0.35)
    tilt_rad = random.uniform(0.005, 0.04) if random.random() < 1 / 8 else 0.0
    shocks = []
    for quake in quakes:
        seed = int(random.integers(2**31))
        motion = synthetic_motion(quake.share * pga_m_s2, quake.duration_s, seed=seed)
        ground = with_rest(motion, 100.0, REST_S, REST_S)
        shocks.append(Shock(ground, (tilt_rad if quake.share == 1 else 0.0, 0.0)))
    return Scenario(house, shocks, build)


def _site(
    random: Generator, scenario: Scenario, run: Aftermath, quakes: Sequence[Quake], mended_s: float
) -> TownSite:
    house, build = scenario.house, scenario.build
    read = misread(house, run.record, GRADES["raw"], seed=int(random.integers(2**31)))
    shakings, records = Shakings(len(house.sensors)), run.split(read)
    for quake, record in zip(quakes, records, strict=True):
        rest = record.values[:, -200:].mean(axis=1, keepdims=True)  # without one sample's noise
        shakings.add(quake.onset_s - REST_S, np.hstack([record.values, rest]))
    shakings.rest_as(records[0].values[:, :200].mean(axis=1))
    truths = list(zip(quakes, run.shocks, strict=True))
    harmful = (q for q, truth in truths if "green" not in accepted(house, build, (), truth))
    fell = next((q.onset_s + q.duration_s / 2 for q, truth in truths if truth.collapsed), None)
    layout = ((0,), (1,), (2,)) if random.random() < 0.6 else ((0, 1, 2),)

    def failures(at_main_shock: float, count: float, lasting_s: float) -> list[Span]:
        """A share of them begins in the main shock, and `count` more on average at any time."""
        starts_s = random.uniform(60, mended_s, random.poisson(count)).tolist()
        if random.random() < at_main_shock:
            starts_s.append(MAIN_SHOCK_S + random.uniform(0.5, 12))
        return [(s, min(s + 20 + random.exponential(lasting_s), mended_s)) for s in starts_s]

    crushed = [] if fell is None else [(fell, np.inf)]
    return TownSite(
        house,
        layout,
        shakings,
        next((quake.onset_s for quake in harmful), None),
        all(accepted(house, build, (), truth) == ["green"] for truth in run.shocks),
        battery=random.random() < 0.5,
        mains_off=failures(0.6, 1.0, 2400.0),
        router_off=failures(0.3, 1.0, 1800.0),
        boards_off=[failures(0.08, 0.7, 1200.0) + crushed for _ in layout],
    )
