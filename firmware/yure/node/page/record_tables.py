"""The commissioning record, laid out."""

from yure.display.figures import number
from yure.display.headline import house_facts
from yure.display.plain import floor_name
from yure.display.tables import Column, Table, compact
from yure.model.house import Sensor
from yure.node.page.installation import Commissioning
from yure.wording.notes import say


def record_facts(record: Commissioning, lang: str) -> list[tuple[str, str]]:
    house, bearing_deg = record.house, record.house.x_bearing_deg
    located = house.latitude_deg is not None and house.longitude_deg is not None
    facts = {
        "house_name": house.name,
        "structure": " · ".join(house_facts(house, lang)),
        "roof": say(f"page.roof_{house.roof}", lang) if house.roof else "",
        "position": f"{house.latitude_deg}, {house.longitude_deg}" if located else "",
        "bearing": "" if bearing_deg is None else bearing_name(bearing_deg, lang),
        "installer": record.installer,
        "contact": record.contact,
        "node": f"{record.node} (yure {record.software})",
        "remarks": record.remarks,
    }
    return [(say(f"page.{key}", lang), value) for key, value in facts.items()]


def _mount(sensor: Sensor) -> str:
    if sensor.mount != "floor":
        return f"report.mount_{sensor.mount}"
    return "page.on_beam" if sensor.level else "page.on_concrete"


def bearing_name(deg: float, lang: str) -> str:
    return f"{say(f'page.bearing_{round(deg / 45) % 8 * 45}', lang)} ({deg:g}°)"


def record_tables(record: Commissioning, lang: str) -> list[Table]:
    units = {"height": "m", "area": "m²", "mass": "kg"}
    storeys = compact(
        [
            Column(say("report.storey", lang), is_text=True),
            *(Column(say(f"page.{key}", lang), unit) for key, unit in units.items()),
        ],
        (
            [str(n), *(number(v, digits=4) for v in (s.height_m, s.floor_area_m2, s.mass_kg))]
            for n, s in enumerate(record.house.storeys, 1)
        ),
        keys=1,
    )
    titles = ("sensor", "level", "mount", "channels")
    sensors = Table(
        [Column(say(f"report.{title}", lang), is_text=True) for title in titles],
        [
            [
                sensor.name,
                floor_name(sensor.level, len(record.house.storeys), lang),
                say(_mount(sensor), lang),
                ", ".join(getattr(sensor, axis) or f"{sensor.name}_{axis}" for axis in "xyz"),
            ]
            for sensor in sorted(record.house.sensors, key=lambda sensor: sensor.level)
        ],
    )
    return [storeys, sensors]
