"""Units of motion and of time, in the ways that people write them."""

import re
from dataclasses import dataclass, field, replace

from yure.arrays import GRAVITY_M_S2
from yure.errors import InputError
from yure.parsing.textfile import narrow, quoted
from yure.wording.notes import note

KNOWN = note("formats.units")

_SECOND = "(?:s|sec|seconds?)"
_LENGTHS_M = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "μm": 1e-6, "in": 0.0254}
_PER_SECOND = re.compile(
    rf"(?P<length>{'|'.join(_LENGTHS_M)})"
    rf"(?:(?P<velocity>/{_SECOND}|s-1)|/{_SECOND}(?:2|/?{_SECOND})|s-2)"
)
_TIMES_S = {
    1.0: f"{_SECOND}|秒",
    1e-3: f"m{_SECOND}|millis|milli{_SECOND}|ミリ秒",
    1e-6: f"[uμ]{_SECOND}|micros|micro{_SECOND}",
    1e-9: f"n{_SECOND}|nanos|nano{_SECOND}",
}


@dataclass(frozen=True)
class Unit:
    to_si: float
    velocity: bool = False
    text: str = field(default="", compare=False)  # as it was written


_NAMED = {
    "g": Unit(GRAVITY_M_S2),
    **dict.fromkeys(("ms2", "mss", "mps2"), Unit(1.0)),  # where a name may hold no slash
    "mg": Unit(GRAVITY_M_S2 / 1000),
    "gal": Unit(1e-2),
    "ガル": Unit(1e-2),
    "mgal": Unit(1e-5),
    "kine": Unit(1e-2, velocity=True),
}


def motion_unit(text: str) -> Unit | None:
    plain = re.sub(r"[\s^*·・]", "", narrow(text).lower()).replace("∕", "/")
    if match := _PER_SECOND.fullmatch(plain):
        return Unit(_LENGTHS_M[match["length"]], bool(match["velocity"]), text.strip())
    return replace(_NAMED[plain], text=text.strip()) if plain in _NAMED else None


def time_unit_s(text: str) -> float | None:
    text = narrow(text).strip().lower()
    return next((unit_s for unit_s, form in _TIMES_S.items() if re.fullmatch(form, text)), None)


def scaled_unit(text: str) -> Unit | None:
    """A unit that may begin with the size of one count: "2.6e-6 m/s2"."""
    match = re.fullmatch(r"(\d*\.?\d+(?:[eE][-+]?\d\d?)?)?(.*)", narrow(text).strip(), re.DOTALL)
    assert match
    unit, factor = motion_unit(match[2]), float(match[1] or 1)
    if unit is None or not 0 < factor < 1e6:
        return None
    return Unit(factor * unit.to_si, unit.velocity, text.strip())


def option_unit(text: str) -> Unit:
    if unit := scaled_unit(text):
        return unit
    raise InputError(note("formats.unit_option", text=quoted(text), known=KNOWN))
