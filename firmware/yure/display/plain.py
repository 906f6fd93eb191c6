"""For the family: floors by name, compass directions for x and y, centimetres for ratios."""

from yure.display.result_tables import largest
from yure.model.house import House
from yure.model.result import Result
from yure.wording.notes import Note, say

_RATIOS = ("value", "high", "low", "limit")
# The reasons whose ratios are a storey's sway over its height, and how each is put.
_SWAYS = {
    "reason.drift": "drift",
    "reason.wall_drift": "wall_drift",
    "reason.proved": "proved",
    "reason.residual": "residual",
    "status.lean": "lean",
}
_TILTS = {"reason.tilt": "tilt", "status.tilt": "tilt_or_moved"}  # told as a fall in one metre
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
        for key in _RATIOS:
            if isinstance(ratio := values.get(key), int | float):
                values[f"{key}_cm"] = centimetres(ratio * height_m)
        return Note(f"plain.{_SWAYS[reason.code]}", values)
    if reason.code in _TILTS:
        for key in ("value", "limit"):
            values[f"{key}_cm"] = centimetres(float(values.get(key) or 0))
        return Note(f"plain.{_TILTS[reason.code]}", values)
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
    """To the millimetre, which keeps a figure apart from the limit that it has just passed."""
    cm = abs(length_m) * 100
    return f"{cm:.1f}" if cm >= 0.095 else f"{cm:.2f}"
