"""A house as the API, CSV and GeoJSON give it."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, get_args

from pydantic import BaseModel, Field
from sqlalchemy import Row

from yure.wording.notes import say
from yure_hub.status import Cause, Status
from yure_hub.store.office_tables import CONTACTS

# What a spreadsheet would run as a formula, or turn into a number or a date, as it does "3-12".
_NOT_LEFT_AS_TEXT = re.compile(r"\s*[=+\-@]|[\d\s.,:/%eE-]+$")
_TYPED = {"name", "customer_number", "organisation", "inspector", *CONTACTS}


class Entry(BaseModel):
    id: int
    name: str
    status: str = Field(description=", ".join(Status.__members__))
    present_status: str = Field(description="Over all earthquakes and inspections.")
    inspected: bool = Field(description="An inspection has been recorded since.")
    peak_drift_ratio: float | None
    jma_intensity: float | None = Field(description="The neighbours', if silent or unreported.")
    earthquake: int | None
    earthquake_time: str | None
    latitude_deg: float | None
    longitude_deg: float | None
    frequency_change_ratio: float | None = Field(description="Set for a lasting change.")
    last_heard: str | None
    awaits_visit: bool
    cause: str | None = Field(description=f"Of the present status: {', '.join(get_args(Cause))}.")
    last_visit: str | None
    judged_drift_ratio: float | None = Field(description="The bound that the verdict rests on.")
    tilt_rad: float | None = Field(description="Of the foundation.")
    customer_number: str | None
    organisation: str
    inspector: str | None = Field(description="On whose round it is.")
    owner: str | None = Field(None, description="This and what follows only with `contacts`.")
    address: str | None = None
    phone: str | None = None
    mail: str | None = None
    line_id: str | None = None


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def iso_time(utc_s: float | None) -> str | None:
    if utc_s is None:
        return None
    return datetime.fromtimestamp(utc_s, UTC).astimezone().isoformat(timespec="seconds")


def entry(row: Row[Any], contacts: bool) -> dict[str, Any]:
    return {
        "id": row.id,
        "name": row.name,
        "status": Status(row.status).name,
        "present_status": Status(row.present_status).name,
        "inspected": bool(row.inspected),
        "peak_drift_ratio": row.drift_ratio and round(row.drift_ratio, 7),
        "jma_intensity": row.jma_intensity,
        "earthquake": row.quake_id,
        "earthquake_time": iso_time(row.first_s),
        "latitude_deg": row.latitude_deg,
        "longitude_deg": row.longitude_deg,
        "frequency_change_ratio": row.frequency_change_ratio,
        "last_heard": iso_time(row.heard_s),
        "awaits_visit": bool(row.awaits_visit),
        "cause": row.cause,
        "last_visit": iso_time(row.visit_s),
        "judged_drift_ratio": row.judged_drift_ratio and round(row.judged_drift_ratio, 7),
        "tilt_rad": row.tilt_rad and round(row.tilt_rad, 7),
        "customer_number": row.customer_number,
        "organisation": row.organisation,
        "inspector": row.inspector,
        **{name: getattr(row, name) for name in CONTACTS if contacts},
    }


def as_csv(pages: Iterable[list[Row[Any]]], lang: str, contacts: bool) -> Iterator[str]:
    """With a byte order mark, without which Japanese Excel reads UTF-8 as Shift_JIS."""
    names = [name for name in Entry.model_fields if contacts or name not in CONTACTS]
    names.insert(names.index("last_heard"), "status_text")  # new columns go after the old
    yield "\ufeff" + _csv_lines([names])
    words = {status: say(f"hub.meaning_{status.name}", lang) for status in Status}
    never_shaken = say("hub.never_shaken", lang)

    def line(row: Row[Any]) -> list[Any]:
        text = (
            never_shaken if row.cause is None and row.status == Status.quiet else words[row.status]
        )
        values = entry(row, contacts) | {"status_text": text}
        return [_as_text(values[name]) if name in _TYPED else values[name] for name in names]

    for rows in pages:
        yield _csv_lines(map(line, rows))


def tokens_csv(numbers: Mapping[int, str], tokens: Iterable[str]) -> str:
    """`numbers` are the customers', by house."""
    rows = ([_as_text(numbers[h]), h, token] for h, token in zip(numbers, tokens, strict=True))
    return "\ufeff" + _csv_lines([["customer_number", "house", "token"], *rows])


def as_geojson(pages: Iterable[list[Row[Any]]], contacts: bool) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    for at, rows in enumerate(pages):
        yield ("," if at else "") + ",".join(json.dumps(_feature(row, contacts)) for row in rows)
    yield "]}"


def _feature(row: Row[Any], contacts: bool) -> dict[str, Any]:
    point = {"type": "Point", "coordinates": [row.longitude_deg, row.latitude_deg]}
    geometry = None if row.latitude_deg is None else point
    return {
        "type": "Feature",
        "id": row.id,
        "geometry": geometry,
        "properties": entry(row, contacts),
    }


def _as_text(name: str | None) -> str | None:
    return (
        f"'{name}"
        if name and _NOT_LEFT_AS_TEXT.match(unicodedata.normalize("NFKC", name))
        else name
    )


def _csv_lines(rows: Iterable[list[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return buffer.getvalue()
