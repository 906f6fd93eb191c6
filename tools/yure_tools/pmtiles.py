"""Writes a small PMTiles archive (version 3): a few thousand tiles, in one directory."""

import json
import math
import struct
from collections.abc import Iterable, Mapping

MVT, PNG = 1, 2
_HEADER_BYTES = 127
_UNCOMPRESSED = 1


def tile_of(latitude_deg: float, longitude_deg: float, zoom: int) -> tuple[float, float]:
    """Column and row in Web Mercator, with their fractions."""
    north = math.asinh(math.tan(math.radians(latitude_deg)))
    return 2**zoom * (longitude_deg + 180) / 360, 2**zoom * (1 - north / math.pi) / 2


def archive(
    tiles: Mapping[tuple[int, int, int], bytes], kind: int, metadata: object = None
) -> bytes:
    """`tiles` are by zoom, column and row."""
    ids, contents = zip(*sorted((_tile_id(*at), data) for at, data in tiles.items()), strict=True)
    count, zooms = len(ids), [zoom for zoom, _, _ in tiles]
    steps = (after - before for before, after in zip((0, *ids), ids, strict=False))
    # Run lengths of 1; an offset of 0 means that a tile follows the one before.
    directory = varints([count, *steps, *[1] * count, *map(len, contents), 1, *[0] * (count - 1)])
    parts = (directory, json.dumps(metadata or {}).encode(), b"", b"".join(contents))
    header, offset = b"PMTiles\x03", _HEADER_BYTES
    for part in parts:
        header += struct.pack("<2Q", offset, len(part))
        offset += len(part)
    header += struct.pack("<3Q", count, count, count)
    header += bytes([1, _UNCOMPRESSED, _UNCOMPRESSED, kind, min(zooms), max(zooms)])
    world_e7 = (-180 * 10**7, -85 * 10**7, 180 * 10**7, 85 * 10**7)
    return header + struct.pack("<4iB2i", *world_e7, 0, 0, 0) + b"".join(parts)


def varints(values: Iterable[int]) -> bytes:
    data = bytearray()
    for value in values:
        while value > 127:
            data.append(value & 127 | 128)
            value >>= 7
        data.append(value)
    return bytes(data)


def _tile_id(zoom: int, x: int, y: int) -> int:
    """Its place on the Hilbert curve of its zoom, after all tiles of lower zooms."""
    place: int = (4**zoom - 1) // 3
    for bit in reversed(range(zoom)):
        right, down = x >> bit & 1, y >> bit & 1
        place += 4**bit * (3 * right ^ down)
        if not down:
            x, y = (~y, ~x) if right else (y, x)
    return place
