"""The last seconds of every sensor, for the page to draw."""

import numpy as np

from yure.arrays import Floats
from yure.display.figures import number
from yure.model.house import House, Sensor
from yure.model.record import Record
from yure.node.checks.axes import chip_motion, house_axes
from yure.wording.notes import say

WAVES_S = 6.0
_SMALLEST_TOP_GAL = 2.0  # so that noise looks like a thin line


def live_waves(house: House, recent: Record | None, lang: str) -> dict[str, object]:
    """One scale for all sensors, so that the one beside a stamp stands out."""
    sensors: list[dict[str, object]] = []
    top_gal = _SMALLEST_TOP_GAL
    for sensor in house.sensors:
        gal = _swing_gal(sensor, recent)
        if gal is None:
            sensors.append({"name": sensor.name, "gal": [], "state": say("page.no_signal", lang)})
            continue
        peak_gal = float(np.nanmax(np.abs(gal)))
        top_gal = max(top_gal, peak_gal)
        rows = [
            [value if value == value else None for value in row] for row in gal.round(2).tolist()
        ]
        state = say("report.peak", lang, value=number(peak_gal, digits=2), unit="gal")
        sensors.append({"name": sensor.name, "gal": rows, "state": state})
    return {"top_gal": top_gal, "sensors": sensors}


def _swing_gal(sensor: Sensor, recent: Record | None) -> Floats | None:
    motion, axes = chip_motion(recent, sensor.name), house_axes(sensor)
    if motion is None:
        return None
    motion = motion if axes is None else axes @ motion
    swing: Floats = 100 * (motion - np.nanmedian(motion, axis=1, keepdims=True))
    return swing
