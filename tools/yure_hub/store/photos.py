"""Photos of a visit. The hub keeps only JPEGs that it has made itself from the pixels."""

import io
import threading
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection

from yure.errors import InputError
from yure.parsing.textfile import quoted
from yure.wording.notes import note
from yure_hub.refusal import Refusal
from yure_hub.store.database import Database, lock
from yure_hub.store.office_tables import photos
from yure_hub.store.tables import inspections

MAX_BYTES = 20 * 2**20
MOST_OF_A_VISIT = 20
_MOST_PIXELS = 52_000_000
_LIMITS = {"mib": MAX_BYTES // 2**20, "megapixels": _MOST_PIXELS // 10**6}
_LONGEST_SIDE, _THUMBNAIL_SIDE = 2048, 320
_decoding = threading.Semaphore(2)  # each takes up to 200 MB


class Photo(NamedTuple):
    data: bytes
    thumbnail: bytes


def develop(upload: bytes, name: str) -> Photo:
    """Upright, of bounded size, and without the camera's notes, such as its position."""
    from PIL import Image, ImageOps

    if len(upload) > MAX_BYTES:
        raise Refusal(413, note("office.photo_size", name=quoted(name), **_LIMITS))
    sizes = []
    try:
        with _decoding, Image.open(io.BytesIO(upload), formats=("JPEG", "PNG", "WEBP")) as opened:
            opened.draft("RGB", (_LONGEST_SIDE, _LONGEST_SIDE))
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(opened).convert("RGB")
            image.info = {}
            for side in (_LONGEST_SIDE, _THUMBNAIL_SIDE):
                image.thumbnail((side, side))
                image.save(saved := io.BytesIO(), "JPEG", quality=85)
                sizes.append(saved.getvalue())
    except Image.DecompressionBombError:
        raise Refusal(413, note("office.photo_size", name=quoted(name), **_LIMITS)) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(note("office.photo_kind", name=quoted(name))) from None
    return Photo(*sizes)


def attach(
    connection: Connection, house_id: int, inspection_id: int, taken: Sequence[Photo]
) -> list[int]:
    """One that the visit has already is kept once, so an upload can be repeated."""
    lock(connection, f"photos {house_id}")
    visit = sa.select(inspections.c.id).filter_by(id=inspection_id, house_id=house_id)
    if connection.scalar(visit) is None:
        raise Refusal(404, note("office.no_inspection", house=house_id, id=inspection_id))
    own = {"house_id": house_id, "inspection_id": inspection_id}
    query = sa.select(*photos.c["thumbnail", "id"]).filter_by(**own)
    kept: dict[bytes, int] = dict(connection.execute(query).all())
    if len({*kept, *(photo.thumbnail for photo in taken)}) > MOST_OF_A_VISIT:
        raise Refusal(413, note("office.photo_count", most=MOST_OF_A_VISIT))
    for photo in taken:
        if photo.thumbnail not in kept:
            made = connection.execute(photos.insert().returning(photos.c.id), own | photo._asdict())
            kept[photo.thumbnail] = made.scalar_one()
    return [kept[photo.thumbnail] for photo in taken]


def of_house(connection: Connection, house_id: int) -> dict[int, list[int]]:
    """Their ids, by inspection."""
    found = defaultdict(list)
    query = sa.select(*photos.c["inspection_id", "id"]).filter_by(house_id=house_id)
    for inspection_id, photo_id in connection.execute(query.order_by(photos.c.id)):
        found[inspection_id].append(photo_id)
    return dict(found)


def read(db: Database, house_id: int, photo_id: int, small: bool) -> bytes:
    query = sa.select(photos.c.thumbnail if small else photos.c.data)
    with db.read() as connection:
        data: bytes | None = connection.scalar(query.filter_by(id=photo_id, house_id=house_id))
    if data is None:
        raise Refusal(404, note("office.no_photo", house=house_id, id=photo_id))
    return data
