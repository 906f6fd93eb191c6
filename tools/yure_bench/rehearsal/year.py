"""A sound house through a year of seasons, power cuts and small earthquakes."""

import math
from pathlib import Path

import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House
from yure_bench.rehearsal.home import Shakings, SimulatedHome
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.shear_house import simulate

_DAY_S, _YEAR_S = 86400.0, 365 * 86400.0
_SEASONS_C, _DAYS_C = 10.0, 5.0  # together ±15 °C
_SELF_HEATING_C, _WARMING_S = 8.0, 900.0
# The data sheet's worst, on every axis: for heat, and a tenth of ten years' ageing.
_M_S2_PER_C, _AGEING_M_S2 = 0.15e-3 * GRAVITY_M_S2, 0.2e-3 * GRAVITY_M_S2
_FREQUENCY_HZ, _FREQUENCY_PER_C = 5.0, -0.004


def live_a_year(folder: Path, house: House, seed: int = 0, cuts: int = 100) -> list[str]:
    """Whatever the node told the household of the house or its sensors. It should be nothing."""
    random, count = np.random.default_rng(seed), len(house.sensors)
    # The foundation's chip wanders against the others, which doubles the false lean.
    signs = np.where(np.arange(count), 1.0, -1.0)[:, None, None] * random.choice([-1, 1], (3, 1))
    shakings, on_s = Shakings(count), 0.0

    def air_c(time_s: float) -> float:
        turn = 2 * math.pi * time_s
        return -_SEASONS_C * math.cos(turn / _YEAR_S) - _DAYS_C * math.cos(turn / _DAY_S)

    def feel(index: int, samples: int) -> Floats:
        now_s = home.now_s
        chip_c = air_c(now_s) + _SELF_HEATING_C * (1 - math.exp((on_s - now_s) / _WARMING_S))
        zero_m_s2 = _M_S2_PER_C * chip_c + _AGEING_M_S2 * now_s / _YEAR_S
        return np.asarray(shakings(index, samples) + signs * zero_m_s2)

    home = SimulatedHome(folder, house, [range(count)], feel, seed=seed)
    plan = [(time_s, "cut") for time_s in random.uniform(_DAY_S, _YEAR_S, cuts)]
    plan += [(time_s, "quake") for time_s in random.uniform(0, _YEAR_S, 12)]
    plan += [(time_s, "look") for time_s in np.arange(0, _YEAR_S, _DAY_S / 3)]
    told: list[str] = []
    home.switch_on()
    for time_s, what in sorted(plan):
        home.skip(max(4.0, round(time_s - home.now_s)), block_s=4.0)
        if what == "cut":
            home.cut_power()
            home.skip(round(60 * 1000 ** random.random()))  # a minute to 17 hours
            home.switch_on()
            on_s = home.now_s
            for wait_s in (4.0, 300.0, 900.0, 2000.0):
                home.skip(wait_s, block_s=4.0)
        elif what == "quake":
            motion = synthetic_motion(
                0.05 * 20 ** random.random(), 8.0, seed=len(plan) + int(time_s)
            )
            frequency_hz = _FREQUENCY_HZ * (1 + _FREQUENCY_PER_C * air_c(time_s))
            ground = with_rest(motion, 100.0, 10.0, 10.0)
            shakings.add(
                home.now_s, simulate(house, ground, 100.0, frequency_hz=frequency_hz).record.values
            )
            home.run(44.0, block_s=2.0)
        node = home.lead
        told += [f"{f.status}: {f.reasons[0].text()}" for f in node.journal.assessment.unanswered]
        told += [notice.text() for notice in node.still.notices]
    return list(dict.fromkeys(told))
