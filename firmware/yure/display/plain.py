"""For the family: floors by name, compass directions for x and y, centimetres for ratios."""

from yure.display.result_tables import largest
from yure.model.house import House
from yure.model.result import Result
from yure.wording.notes import Note, Value, say

# The reasons whose ratios are a storey's sway over its height, and how each is put.
_SWAYS = {
    "reason.drift": "drift",
    "reason.wall_drift": "wall_drift",
    "reason.proved": "proved",
    "reason.residual": "residual",
    "status.lean": "lean",
}
# These are lengths already: a tilt is told as the fall in one metre.
_LENGTHS = {"reason.tilt": "tilt", "status.tilt": "tilt_or_moved", "reason.slide": "slide"}
# For when only the figure that was judged is past the limit, and not the one that was measured.
_WITH_ALLOWANCE = {"proved": "proved_wall", "tilt": "tilt_high", "slide": "slide_high"}
_WITHOUT_FIGURES = {"reason.within": "plain.within", "reason.prior_lean": "plain.prior_lean"}


def floor_name(level: int, storeys: int, lang: str) -> str:
    code = "foundation" if level == 0 else "roof" if level >= storeys else "floor"
    return say(f"plain.{code}", lang, n=level + 1)


def direction(axis: str, house: House | None, lang: str) -> str:
    """The line of the compass nearest to the axis, or the axis's letter if that is not known."""
    if house is None or house.x_bearing_deg is None:
        return axis
    bearing_deg = house.x_bearing_deg - (90 if axis == "y" else 0)
    return say(f"plain.line_{round(bearing_deg / 45) % 4}", lang)


def plainly(reason: Note, house: House | None, lang: str) -> Note:
    """The same reason, to be read in `lang`."""
    values = dict(reason.values)
    # A wall line is named by its axis and its number.
    if values.get("axis") in ("x", "y") and reason.code != "reason.wall_loss":
        values["axis"] = direction(str(values["axis"]), house, lang)
    storey = values.get("storey")
    if house and reason.code in _SWAYS and storey in range(1, len(house.storeys) + 1):
        height_m = house.storeys[int(storey or 0) - 1].height_m
        return _in_centimetres(_SWAYS[reason.code], values, height_m)
    if reason.code in _LENGTHS:
        return _in_centimetres(_LENGTHS[reason.code], values, 1.0)
    return Note(_WITHOUT_FIGURES.get(reason.code, reason.code), values)


def what_happened(result: Result, house: House, lang: str) -> str | None:
    """How far the storey that drifted most swayed."""
    place = largest(result, lambda found: found.peak_drift_ratio)
    sway_m = place.sway_m(house) if place else None
    if place is None or sway_m is None:
        return None
    axis, cm = direction(place.axis, house, lang), centimetres(sway_m)
    code = "swayed" if result.sound is not False else "swayed_roughly"
    return say(f"plain.{code}", lang, storey=place.storeys, axis=axis, cm=cm)


def centimetres(length_m: float) -> str:
    cm = abs(length_m) * 100
    return f"{cm:.1f}" if cm >= 0.095 else f"{cm:.2f}"


def _in_centimetres(code: str, values: dict[str, Value], scale_m: float) -> Note:
    """The figure that is said to be past the limit always reads as larger than the limit."""
    shown = {
        key: centimetres(ratio * scale_m)
        for key in ("low", "value", "high", "limit")
        if isinstance(ratio := values.get(key), int | float)
    }
    figures = [key for key in shown if key != "limit"]
    if figures and "limit" in shown:
        measured, judged, limit_cm = figures[0], figures[-1], float(shown["limit"])
        if float(shown[judged]) == limit_cm:  # passed by less than the rounding
            shown[judged] = f"{limit_cm + 0.1:.1f}"
        if float(shown[measured]) <= limit_cm:
            code = _WITH_ALLOWANCE.get(code, code)
    return Note(f"plain.{code}", values | {f"{key}_cm": cm for key, cm in shown.items()})
