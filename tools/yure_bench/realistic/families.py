"""Random houses in families, each of which adds one effect to an ordinary house."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from yure.arrays import GRAVITY_M_S2, Floats
from yure.model.house import House
from yure_tools.simulator.faults import Fault
from yure_tools.simulator.motion import (
    fault_pulse,
    long_motion,
    synthetic_motion,
    time_of_energy_s,
    with_rest,
)
from yure_tools.simulator.real_house import Scenario, Shock
from yure_tools.simulator.structure import DEPTH_M, WIDTH_M, Build

RATE_HZ = 100.0
SMALL = "small"  # the family of small earthquakes on sound houses


class Draft:
    """One house of a family. It depends on the seed, the family and the index alone."""

    def __init__(self, seed: int, family: str, index: int) -> None:
        self.random = random = np.random.default_rng([seed, zlib.crc32(family.encode()), index])
        self.mount = str(random.choice(["floor", "post"]))
        self.grade = str(random.choice(["calibrated", "raw"]))
        self.build = Build(
            random.uniform(0.4, 1.0),
            y_ratio=self.spread(0.8, 1.4),
            upper_ratio=self.spread(0.8, 1.4),
            eccentricity_ratios=(random.uniform(-0.1, 0.1), random.uniform(-0.1, 0.1)),
            floor_n_m=self.spread(0.6e6, 4e6),
            stretch=self.spread(0.85, 1.15),
            damping_ratio=random.uniform(0.015, 0.03),
            post_follows=random.uniform(0.96, 1.02),
            floor_follows=random.uniform(-0.02, 0.02),
        )
        self.table: dict[str, Any] = {"name": f"{family} {index}", "structure": "wood"}
        self.stack(2)
        self.faults: list[Fault] = []
        self.sync_error_s: float | None = None
        self.shock = Shock(np.zeros((3, 0)))
        self.quake()
        (_small if family == SMALL else FAMILIES[family])(self)

    def scenario(self) -> Scenario:
        return Scenario(msgspec.convert(self.table, House), [self.shock], self.build, RATE_HZ)

    def spread(self, low: float, high: float) -> float:
        """As likely in one octave as in another."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def either_way(self, low: float, high: float) -> float:
        return self.spread(low, high) * float(self.random.choice([-1, 1]))

    def stack(self, storeys: int) -> None:
        loads_kg_m2 = [*self.random.uniform(215, 290, storeys - 1), self.random.uniform(145, 300)]
        self.table["storey"] = [
            {"height_m": self.random.uniform(2.6, 3.1), "mass_kg": float(load * WIDTH_M * DEPTH_M)}
            for load in loads_kg_m2
        ]
        self.table["sensor"] = [
            {"name": f"L{level}", "level": level, "mount": self.mount if level else "floor"}
            for level in range(storeys + 1)
        ]

    def quake(self, pga_m_s2: float | None = None, longest_s: int = 40, after_s: int = 15) -> None:
        """By default from harmless to wrecking; every fourth has the pulse of a nearby fault."""
        random = self.random
        duration_s, seed = int(random.integers(12, longest_s)), int(random.integers(2**31))
        accel = synthetic_motion(1, duration_s, RATE_HZ, seed, self.spread(0.8, 4))
        if random.random() < 1 / 4:
            pulse = fault_pulse(accel.shape[1], RATE_HZ, random.uniform(0.2, 0.6))
            accel[:2] += random.uniform(-0.4, 0.4, (2, 1)) * pulse
        self.strike(accel, pga_m_s2, after_s)

    def strike(self, accel: Floats, pga_m_s2: float | None = None, after_s: int = 15) -> None:
        turned = (accel[0] + 1j * accel[1]) * np.exp(2j * np.pi * self.random.random())
        accel = np.array([turned.real, turned.imag, accel[2]])
        strength_m_s2 = GRAVITY_M_S2 * (self.build.strength_ratio or 1)
        pga_m_s2 = pga_m_s2 or strength_m_s2 * self.spread(0.12, 1.6)
        scaled = accel * pga_m_s2 / np.abs(accel[:2]).max()
        self.shock = Shock(with_rest(scaled, RATE_HZ, 10, after_s))

    def twist(self, low: float, high: float) -> int:
        ratios, index = list(self.build.eccentricity_ratios), int(self.random.integers(2))
        ratios[index] = self.either_way(low, high)
        self.build = replace(self.build, eccentricity_ratios=(ratios[0], ratios[1]))
        return index

    def some_sensor(self) -> str:
        return str(self.random.choice([sensor["name"] for sensor in self.table["sensor"]]))

    def while_shaking_s(self) -> float:
        return time_of_energy_s(self.shock.ground_m_s2, RATE_HZ, self.random.uniform(0.15, 0.85))


def _ordinary(one: Draft) -> None:
    one.stack(int(one.random.integers(1, 4)))


def _balanced(one: Draft) -> None:
    one.twist(0.15, 0.27)


def _open_front(one: Draft) -> None:
    one.twist(0.37, 0.63)


def _two_sensors(one: Draft) -> None:
    """An open front, with level 1's sensors on the front wall and on the back one."""
    index, sensors = one.twist(0.37, 0.63), one.table["sensor"]
    sensors.append(sensors[1] | {"name": "L1b"})
    for sensor, share in ((sensors[1], 0.0), (sensors[-1], 1.0)):
        along_x, along_y = (0.5, share) if index == 0 else (share, 0.5)
        sensor["position_m"] = [along_x * WIDTH_M, along_y * DEPTH_M]


def _flexible_floor(one: Draft) -> None:
    """Boards; the sensors are at the centre or on an outer wall."""
    one.build = replace(one.build, floor_n_m=one.spread(0.1e6, 0.5e6))
    if one.random.random() < 0.5:
        for sensor in one.table["sensor"][1:]:
            sensor["position_m"] = [WIDTH_M / 2, 0.0]


def _modern(one: Draft) -> None:
    strength_ratio, floor_n_m = one.random.uniform(1.3, 2.8), one.spread(2e6, 4e6)
    one.build = replace(one.build, strength_ratio=strength_ratio, floor_n_m=floor_n_m)
    one.quake(one.spread(2, 12))


def _weak(one: Draft) -> None:
    one.build = replace(one.build, strength_ratio=one.random.uniform(0.2, 0.4))
    one.quake(one.spread(4, 12))


def _long(one: Draft) -> None:
    one.strike(long_motion(1, RATE_HZ, int(one.random.integers(2**31)), one.spread(0.8, 4)))


def _tilt(one: Draft) -> None:
    one.quake(one.spread(0.8, 3), 25, after_s=30)
    tilt = one.spread(1 / 400, 1 / 15) * np.exp(2j * np.pi * one.random.random())
    creep_share = float(one.random.choice([0, 0.5, 1]))
    one.shock = replace(one.shock, tilt_rad=(tilt.real, tilt.imag), creep_share=creep_share)


def _one_sensor(kind: str, low: float, high: float) -> Callable[[Draft], None]:
    return lambda one: one.faults.append(
        Fault(kind, one.spread(low, high), sensor=one.some_sensor())
    )


def _rectify(one: Draft) -> None:
    one.faults.append(Fault("rectify", one.spread(0.001, 0.03)))


def _wrong_mount(one: Draft) -> None:
    build = one.build
    one.build = replace(build, post_follows=build.floor_follows, floor_follows=build.post_follows)


def _lag(one: Draft) -> None:
    """A node on each floor: half on ordinary Wi-Fi. Half of the records state a bound."""
    most_s = one.spread(0.005, 0.02) if one.random.random() < 0.5 else one.spread(0.02, 1)
    for sensor in one.table["sensor"][1:]:
        one.faults.append(Fault("lag", one.either_way(most_s / 2, most_s), sensor=sensor["name"]))
    if one.random.random() < 0.5:
        one.sync_error_s = 2 * most_s


def _cut(kind: str) -> Callable[[Draft], None]:
    return lambda one: one.faults.append(Fault(kind, one.while_shaking_s()))


def _gap(one: Draft) -> None:
    sensor = one.some_sensor() if one.random.random() < 0.5 else None
    one.faults.append(Fault("gap", one.spread(0.3, 3), one.while_shaking_s(), sensor))


def _clip(one: Draft) -> None:
    pga_m_s2 = np.abs(one.shock.ground_m_s2[:2]).max()
    one.faults.append(Fault("clip", pga_m_s2 * one.random.uniform(0.5, 0.85)))


def _on_bearings(base: str, structure: str) -> Callable[[Draft], None]:
    def change(one: Draft) -> None:
        one.table |= {"base": base, "structure": structure}
        if one.random.random() < 2 / 3:
            one.table["sensor"].append({"name": "G", "level": 0, "mount": "ground"})
        one.quake(one.spread(1.5, 14))

    return change


def _small(one: Draft) -> None:
    """2 to 80 gal on old and modern houses of any plan, with people about and chips that warm."""
    one.build = replace(one.build, strength_ratio=one.spread(0.5, 2.8))
    one.twist(0.02, 0.5)
    one.quake(one.spread(0.02, 0.8), 20, after_s=10)
    one.faults.append(Fault("warming", one.either_way(0.05, 1)))
    if one.random.random() < 0.5:
        at_s = one.random.uniform(0, one.shock.ground_m_s2.shape[1] / RATE_HZ - 1)
        one.faults.append(Fault("person", one.spread(0.02, 0.2), at_s, "L1"))


FAMILIES: dict[str, Callable[[Draft], None]] = {
    "ordinary": _ordinary,
    "balanced": _balanced,
    "open-front": _open_front,
    "two-sensors": _two_sensors,
    "flexible-floor": _flexible_floor,
    "modern": _modern,
    "weak": _weak,
    "long": _long,
    "tilt": _tilt,
    "tip": _one_sensor("tip", 0.03, 4),
    "slip": _one_sensor("slip", 0.3, 4),
    "loose": _one_sensor("loose", 0.3, 3),
    "zero-shift": _one_sensor("zero-shift", 0.005, 0.35),
    "rectify": _rectify,
    "wrong-mount": _wrong_mount,
    "lag": _lag,
    "late-start": _cut("start"),
    "early-end": _cut("end"),
    "gap": _gap,
    "clip": _clip,
    "isolated": _on_bearings("isolated", "wood"),
    "stones": _on_bearings("sliding", "traditional-wood"),
}
