"""The office of the made-up town: its register, staff, streets and notices."""

import csv
import io
import json
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from PIL import Image, ImageDraw

from yure.model.house import House
from yure_tools import pmtiles
from yure_tools.local_hub import LocalHub

_BUILDERS = ("甲工務店", "乙ホーム")
_STAFF = {
    "inspector": ("--role", "inspector"),
    "builder": ("--role", "admin", "--organisation", _BUILDERS[0]),
    "viewer": ("--role", "viewer"),
}
_ZOOMS = range(12, 17)
_KM_DEG = (1 / 111.2, 1 / 93.5)  # north and east, at the town
_TILE = 256


def register(hub: LocalHub, houses: Sequence[House]) -> list[str]:
    """Imports the houses, and one more that is never installed. Gives the others' tokens."""
    path = hub.database.with_name("register.csv")
    with path.open("w", encoding="cp932", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(
            ["顧客番号", "住宅名", "氏名", "住所", "電話番号", "mail", "緯度", "経度", "組織"]
        )
        for n, house in enumerate(houses, 1):
            # No Japanese number begins with 000, and example.org takes no mail.
            contacts = [f"見本 {n}", f"見本市{house.name}", f"000-0000-{n:04}", f"{n}@example.org"]
            place = [house.latitude_deg, house.longitude_deg]
            rows.writerow([f"{n:06}", house.name, *contacts, *place, _BUILDERS[n % 2]])
        rows.writerow([f"{len(houses) + 1:06}"])
    hub.run("import", str(path))
    return list(json.loads(hub.run("token", "--uninstalled", "--json")).values())[:-1]


def employ(hub: LocalHub) -> dict[str, str]:
    """Gives each new login's password. The inspector gets a round, and has made one visit."""
    made = {
        name: hub.run("user", name, *how, "--generate", "--json") for name, how in _STAFF.items()
    }
    if waiting := [house["id"] for house in hub.houses() if house["awaits_visit"]][:8]:
        hub.call("/v1/assignments", {"houses": waiting, "inspector": "inspector"})
        visit = {
            "found": "yellow",
            "visit": datetime.now(UTC).isoformat(),
            "inspector": "inspector",
        }
        hub.call(f"/v1/houses/{waiting[-1]}/inspections", visit | {"remark": "外壁にひび割れ"})
    return {name: json.loads(text)["password"] for name, text in made.items()}


@contextmanager
def mailbox(path: Path) -> Iterator[str]:
    """Gives an Apprise address on loopback. What is sent there is written to the file."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            with path.open("a", encoding="utf-8") as file:
                file.write(f"To: {sent['to']}\n{sent['title']}\n\n{sent['message']}\n\n\n")
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    path.write_text("")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def tell_people(hub: LocalHub, url: str) -> None:
    hub.run("notify", "mail", url + "?:to={to}")
    hub.run("notify", "staff", url + "?:to=staff")


def draw_streets(
    hub: LocalHub, origin_deg: tuple[float, float], centres_km: Sequence[Sequence[float]]
) -> None:
    """A grid of lanes around each centre, which is east and north, and roads between them."""
    lanes = [
        (a, b, 14.0)
        for a in centres_km
        for b in centres_km
        if 0 < abs(complex(*a) - complex(*b)) < 2.4
    ]
    for east, north in centres_km:
        for step in range(-5, 6):
            at, reach = 0.14 * step, 0.85 - 0.012 * step**2
            lanes.append(((east + at, north - reach), (east + at, north + reach), 6.0))
            lanes.append(((east - reach, north + at), (east + reach, north + at), 6.0))

    def pixel(point_km: Sequence[float], zoom: int) -> complex:
        latitude, longitude = (origin_deg[n] + point_km[1 - n] * _KM_DEG[n] for n in (0, 1))
        return _TILE * complex(*pmtiles.tile_of(latitude, longitude, zoom))

    tiles = {}
    for zoom in _ZOOMS:
        low, high = (pixel(corner, zoom) / _TILE for corner in ((-2, 5), (6, -1.5)))
        lines = [(pixel(a, zoom), pixel(b, zoom), width_m) for a, b, width_m in lanes]
        for x in range(int(low.real), int(high.real) + 1):
            for y in range(int(low.imag), int(high.imag) + 1):
                tiles[zoom, x, y] = _tile(lines, _TILE * complex(x, y), 2 ** (zoom - 17))
    path = hub.database.with_name("streets.pmtiles")
    path.write_bytes(pmtiles.archive(tiles, pmtiles.PNG))
    hub.run("map", str(path), "--attribution", "Made-up streets")


def _tile(lines: list[tuple[complex, complex, float]], corner: complex, per_m: float) -> bytes:
    image = Image.new("P", (_TILE, _TILE), "#eef2f6")
    draw = ImageDraw.Draw(image)
    for start, end, width_m in lines:
        ends = [(each.real, each.imag) for each in (start - corner, end - corner)]
        draw.line(ends, "#c9d0da", max(round(width_m * per_m * 2), 1))
    image.save(saved := io.BytesIO(), "PNG")
    return saved.getvalue()
