"""Units of motion and of time, in the ways that people write them."""

import re
from dataclasses import dataclass

from yure.arrays import GRAVITY_M_S2
from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted

KNOWN = "m/s2, gal, cm/s2, mm/s2, g, mg, m/s, cm/s or mm/s"

_SECOND = "(?:s|sec|seconds?)"
_LENGTHS_M = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "in": 0.0254}
_PER_SECOND = re.compile(
    rf"(?P<length>{'|'.join(_LENGTHS_M)})"
    rf"(?:(?P<velocity>/{_SECOND}|s-1)|/{_SECOND}(?:2|/?{_SECOND})|s-2)"
)
_TIMES_S = {"ms": 1e-3, "msec": 1e-3, "ミリ秒": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Unit:
    to_si: float
    velocity: bool = False


_NAMED = {
    "g": Unit(GRAVITY_M_S2),
    "mg": Unit(GRAVITY_M_S2 / 1000),
    "gal": Unit(1e-2),
    "ガル": Unit(1e-2),
    "mgal": Unit(1e-5),
    "kine": Unit(1e-2, velocity=True),
}


def motion_unit(text: str) -> Unit | None:
    text = re.sub(r"[\s^*·・]", "", narrow(text).lower()).replace("∕", "/")
    if match := _PER_SECOND.fullmatch(text):
        return Unit(_LENGTHS_M[match["length"]], velocity=bool(match["velocity"]))
    return _NAMED.get(text)


def time_unit_s(text: str) -> float | None:
    text = narrow(text).strip().lower()
    return 1.0 if re.fullmatch(f"{_SECOND}|秒", text) else _TIMES_S.get(text)


def option_unit(text: str) -> Unit:
    """The value of --unit, which may begin with the size of one count: "2.6e-6 m/s2"."""
    match = re.fullmatch(r"(\d*\.?\d+(?:[eE][-+]?\d\d?)?)?(.*)", narrow(text).strip(), re.DOTALL)
    assert match
    unit, factor = motion_unit(match[2]), float(match[1] or 1)
    if unit is None or not 0 < factor < 1e6:
        raise InputError(f"--unit: unknown unit {quoted(text)}; write {KNOWN}")
    return Unit(factor * unit.to_si, unit.velocity)
