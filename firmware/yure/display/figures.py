"""Numbers as people read them. Each function writes a dash for what was not measured."""

import math
from datetime import UTC, datetime

from yure.analysis.event.intensity import jma_class
from yure.wording.notes import one_in, say

DASH = "–"
_SMALLEST_LEAN = 1 / 2000  # a few degrees of warming move a chip's zero as far


def number(value: float | None, scale: float = 1.0, digits: int = 3) -> str:
    """`value * scale` to `digits` significant digits, with no exponent at everyday sizes."""
    if value is None or not math.isfinite(value * scale):
        return DASH
    rounded = float(f"{value * scale:.{digits}g}")
    if rounded == 0:
        return "0"
    if not 1e-5 <= abs(rounded) < 1e10:
        return f"{rounded:.{digits}g}"
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def ratio(value: float | None) -> str:
    """A drift ratio as 1/n."""
    return DASH if value is None or not math.isfinite(value) else one_in(value)


def lean(value: float | None) -> str:
    """A residual drift ratio, with its sign."""
    if value is None or not math.isfinite(value):
        return DASH
    if abs(value) < _SMALLEST_LEAN:
        return f"< {one_in(_SMALLEST_LEAN)}"
    return ("−" if value < 0 else "+") + one_in(value)


def percent(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return DASH
    return f"{100 * value:z.{decimals}f} %"


def yes_no(value: bool | None, lang: str) -> str:
    return DASH if value is None else say("report.yes" if value else "report.no", lang)


def intensity_class(jma_intensity: float | None, lang: str) -> str:
    """The class (震度) of a JMA instrumental intensity."""
    if jma_intensity is None or not math.isfinite(jma_intensity):
        return DASH
    # A summary's 32-bit floats may fall a hair short of a class's first value.
    return jma_class(round(jma_intensity, 3), lang)


def local_time(utc_s: float | None) -> str:
    if utc_s is None:
        return DASH
    try:
        return datetime.fromtimestamp(utc_s, UTC).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")
    except (OverflowError, OSError, ValueError):
        return DASH
