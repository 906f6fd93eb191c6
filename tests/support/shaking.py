"""Simulated houses for the analysis tests."""

from dataclasses import replace
from functools import cache

from yure.model.house import House, Sensor, Storey
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import GRADES, measure
from yure_tools.simulator.shear_house import simulate
from yure_tools.simulator.springs import LAWS

RATE_HZ = 100.0
GENTLE, DAMAGING, WRECKING = 1.5, 7.0, 17.0  # ground peaks in m/s²


def house(mount="floor", storeys=2, levels=None, masses=True, **others):
    levels = range(storeys + 1) if levels is None else levels
    return House(
        name="Test house",
        structure=others.pop("structure", "wood"),
        storeys=tuple(
            Storey(2.9 - 0.1 * n, 15e3 - 2e3 * n if masses else None) for n in range(storeys)
        ),
        sensors=tuple(Sensor(f"L{n}", n, mount if n else "floor") for n in levels),
        **others,
    )


def ground(pga_m_s2, seed=0):
    return with_rest(synthetic_motion(pga_m_s2, 20, RATE_HZ, seed), RATE_HZ, 10, 10)


@cache
def shaken(pga_m_s2, mount="floor", storeys=2, law="wood", seed=0):
    return simulate(house(mount, storeys), ground(pga_m_s2, seed), RATE_HZ, law=LAWS[law])


def measured(*args, grade="calibrated", **options):
    return measure(shaken(*args, **options).record, GRADES[grade], seed=1)


def changed(record, change):
    """A copy on which `change` was run, given a function from a channel's name to its row."""
    values = record.values.copy()
    change(lambda name: values[record.names.index(name)])
    return replace(record, values=values)


def codes(notes):
    return [note.code.partition(".")[2] for note in notes]
