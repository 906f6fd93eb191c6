"""Houses with a plan, their simulated earthquakes, and what the analysis makes of them."""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.layout import SensorLayout
from yure.analysis.quality.channels import prepare_motion
from yure.analysis.walls import identify_walls
from yure.model.house import House
from yure.model.masses import storey_masses_kg
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.plan_house import Weakening, simulate_plan, usual_members_n_m
from yure_tools.simulator.sensors import GRADES, measure
from yure_tools.simulator.springs import LAWS

RATE_HZ = 100.0


def plan_house(plan, masses_kg=(15000, 11000), places=None, mount="floor"):
    """With sensors at `places` (level, x, y), or else wherever the plan needs them."""
    table = {
        "name": "Test house",
        "structure": "wood",
        "plan": plan,
        "storey": [{"height_m": 2.8, "mass_kg": mass} for mass in masses_kg],
        "sensor": [{"name": "G", "level": 0}],
    }
    if places is None:
        bare = msgspec.convert(table, House)
        layout = SensorLayout(Frame(bare), bare, {("G", "x"): 1.0, ("G", "y"): 1.0})
        places = [(place.level, *place.position_m) for place in layout.wanted()]
    table["sensor"] += [
        {"name": f"S{n}", "level": level, "position_m": [x, y], "mount": mount}
        for n, (level, x, y) in enumerate(places)
    ]
    return msgspec.convert(table, House)


def shake(house, pga_m_s2=1.5, seed=0, law="linear", **options):
    """Three seconds of rest, a motion of 15 s that is strongest from 5 to 9 s, three more."""
    soil_hz = np.random.default_rng(seed).uniform(1.2, 4)
    ground = with_rest(synthetic_motion(pga_m_s2, 15, RATE_HZ, seed, soil_hz), RATE_HZ, 3, 3)
    return simulate_plan(house, ground, RATE_HZ, law=LAWS[law], **options)


def with_noise(record, share, seed):
    """White noise in proportion to each channel's root mean square."""
    noise = np.random.default_rng(seed).standard_normal(record.values.shape)
    return replace(
        record, values=record.values + share * record.values.std(axis=1)[:, None] * noise
    )


def identify(house, record, grade="calibrated", seed=0, **options):
    motion = prepare_motion(house, measure(record, GRADES[grade], seed))
    return identify_walls(house, motion, storey_masses_kg(house), **options)


def key(wall):
    return wall.storey, wall.direction, wall.line


def named(found):
    return [key(wall) for wall in found.walls if wall.weakened]


def column(members, name):
    return np.array([getattr(member, name) for member in members], dtype=float)


@dataclass
class RandomHouse:
    house: House
    stiffness_n_m: np.ndarray
    victim: tuple[int, str, int]

    def shake(self, *args, **options):
        return shake(self.house, *args, stiffness_n_m=self.stiffness_n_m, **options)


def random_house(seed, mount="floor"):
    """Odd seeds have flexible floors and up to four lines each way; even ones, rigid floors."""
    random, flexible = np.random.default_rng([seed, 1]), seed % 2 == 1
    lines = [
        [0.0, *np.cumsum(random.uniform(5, 11, spans) / spans).round(2).tolist()]
        for spans in (random.integers(1, 4, 2) if flexible else (1, 1))
    ]
    plan = {"x_lines_m": lines[0], "y_lines_m": lines[1]}
    masses_kg = random.uniform(8e3, 2e4, random.integers(1, 3 if flexible else 4))
    house = plan_house(
        plan | {"floor": "flexible" if flexible else "rigid"}, masses_kg.tolist(), mount=mount
    )
    frame = Frame(house, masses_kg)
    stiffness = usual_members_n_m(frame, random.uniform(2.5, 6.5))
    stiffness *= random.uniform(0.6, 1.4, len(stiffness))
    return RandomHouse(house, stiffness, key(frame.walls[random.integers(len(frame.walls))]))


def naming_trial(seed, during, grade="calibrated"):
    """An intact house in one earthquake; then one line loses 30 % during or before the next.

    Returns the walls named in the first, whether the second named the right one alone, and the
    second's result.
    """
    one, random = random_house(seed), np.random.default_rng([seed, 2])
    first_pga, second_pga = random.uniform(0.5, 3, 2)
    intact = identify(one.house, one.shake(first_pga, seed).record, grade, seed)
    weaken = [Weakening(*one.victim, 0.3, random.uniform(5.5, 8) if during else 0)]
    record = one.shake(second_pga, seed + 1000, weaken=weaken).record
    baseline = () if during else intact.walls
    found = identify(one.house, record, grade, seed + 1000, baseline=baseline)
    return named(intact), named(found) == [one.victim], found
