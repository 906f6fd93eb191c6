"""An office's work in Chromium, at a desk and on a phone."""

import io
import math

import pytest
from PIL import Image
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from support.hubs import PASSWORD, serving, summary
from support.offices import HEAD, employ, installed, photo
from yure.errors import InputError
from yure_hub import streets
from yure_hub.store import staff
from yure_tools import pmtiles

DESK, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 640}
TILE_RGB, WATER_RGB = (200, 230, 200), (0xC5, 0xDC, 0xF0)


@pytest.fixture
def window(browser, hub):
    """Opens a browser. Its page has every address that it asked for in `asked`."""
    contexts, errors = [], []

    def window(viewport, user=None):
        contexts.append(browser.new_context(base_url=hub.url, viewport=viewport, locale="ja-JP"))
        if user:
            secret = hub.session(user).cookies["yure_session"]
            contexts[-1].add_cookies([{"name": "yure_session", "value": secret, "url": hub.url}])
        page = contexts[-1].new_page()
        page.set_default_timeout(90_000)
        page.asked = []
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        return page

    yield window
    for context in contexts:
        context.close()
    assert errors == []


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


def is_on_first_screen(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] + box["height"] <= page.viewport_size["height"]


@pytest.mark.e2e
def test_from_a_spreadsheet_through_an_earthquake_to_an_empty_work_list(hub, window, tmp_path):
    def look(page, name):
        page.screenshot(path=tmp_path / f"{name}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]

    rows = [
        f"00{n},見本 {n},桜町一丁目{n}番,090-1111-000{n},,36.20{n % 2},138.00{n},,"
        for n in range(1, 7)
    ]
    (tmp_path / "台帳.csv").write_text(HEAD + "\n".join(rows), "cp932")
    desk = window(DESK, "admin")
    desk.goto("/register")
    desk.get_by_label("ファイル").set_input_files(tmp_path / "台帳.csv")
    press(desk, "内容を確認する")
    assert "追加 6件" in desk.inner_text("#outcome") and hub.statuses() == []
    look(desk, "check")
    press(desk, "取り込む")
    desk.goto("/register")
    with desk.expect_download() as download:
        desk.get_by_role("button", name="未発行のトークン").click()
    tokens = [line.split('"')[-2] for line in download.value.path().read_text().splitlines()[1:]]
    green, yellow, red, _silent, other = (hub.node(token=token) for token in tokens[:5])
    desk.goto("/register")
    assert desk.locator(".tag").all_inner_texts() == ["未設置・トークン発行済み"]
    look(desk, "register")

    alive = {green: "green", other: "green", yellow: "yellow", red: "red"}
    hub.clock.now_s += 60
    for node, verdict in alive.items():
        hub.post(node.signed(summary(verdict, hub.clock() - 45, 6.2)))
    hub.pass_time(600, alive)
    hub.tell(alive, "green", intensity=3.0)
    small = window(PHONE, "admin")
    small.goto("/")
    look(small, "phone-list")
    assert "見本 3" in small.inner_text(".houses tbody tr")
    assert is_on_first_screen(small, ".houses tbody tr")

    employ(hub, "sato", "inspector")
    staff.put_user(hub.db, "sato", None, PASSWORD)
    desk.goto("/work")
    assert desk.inner_text("#left b") == "3"
    press(desk, "一覧の全件を割り当てる")
    look(desk, "work")
    small.goto("/work")
    look(small, "phone-work")

    phone = window(PHONE)
    phone.goto("/")
    phone.get_by_label("ユーザー名").fill("sato")
    phone.get_by_label("パスワード").fill(PASSWORD)
    press(phone, "ログイン")
    look(phone, "phone-round")
    assert is_on_first_screen(phone, ".waiting.red")
    taps = phone.locator(".waiting.red .taps a").evaluate_all("all => all.map(a => a.href)")
    assert taps[:2] == ["tel:09011110003", "geo:36.201000,138.003000?q=36.201000,138.003000"]
    wall = {"name": "壁.jpg", "mimeType": "image/jpeg", "buffer": photo((1600, 1200))}
    for left, found in ((3, "危険"), (2, "使用可能"), (1, "要注意")):
        assert phone.locator(".waiting").count() == left
        press(phone, "記録")
        phone.get_by_label(found).check()
        phone.get_by_label("写真", exact=True).set_input_files(wall)
        look(phone, "phone-visit")
        press(phone, "点検を記録する")
    assert "点検を待っている住宅はありません" in phone.inner_text("main")

    desk.goto(f"/houses/{red.house_id}")
    look(desk, "house")
    press(desk, "記録票を印刷")
    desk.emulate_media(media="print")
    look(desk, "sheet")
    assert desk.locator(".photos img").evaluate("image => image.naturalWidth") == 320
    assert all(
        word in desk.inner_text(".sheet") for word in ("桜町一丁目3番", "危険", "sato", "時点")
    )
    desk.goto("/work")
    assert desk.inner_text("#left b") == "0"
    assert all(url.startswith(hub.url) for page in (desk, phone) for url in page.asked)


def water_tile():
    """A vector tile whose layer "water" is one square over all of it."""

    def field(number, data):
        return pmtiles.varints([number << 3 | 2, len(data)]) + data

    square = pmtiles.varints([9, 0, 0, 26, 8192, 0, 0, 8192, 8191, 0, 15])
    feature = b"\x18\x03" + field(4, square)
    return field(3, b"\x78\x02" + field(1, b"water") + field(2, feature) + b"\x28\x80\x20")


@pytest.mark.e2e
@pytest.mark.parametrize("source", ["server", "raster", "vector"])
def test_streets_lie_under_the_houses_with_their_credit(hub, window, tmp_path, source):
    nodes = installed(hub)
    hub.send(nodes[0], "red")
    png = photo((256, 256), TILE_RGB, "PNG")
    tile, kind = (water_tile(), pmtiles.MVT) if source == "vector" else (png, pmtiles.PNG)
    x, y = map(math.floor, pmtiles.tile_of(36.2, 138.001, 14))
    around = {(14, x + dx, y + dy): tile for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
    (tmp_path / "town.pmtiles").write_bytes(pmtiles.archive(around, kind))
    server = Starlette(
        routes=[Route("/{z}/{x}/{y}", lambda _: Response(png, 200, None, "image/png"))]
    )
    with serving(server) as url:
        chosen = url + "/{z}/{x}/{y}" if source == "server" else str(tmp_path / "town.pmtiles")
        streets.choose(hub.db, chosen, "<b>見本</b>地図")
        page = window(DESK, "viewer")
        page.goto("/")
        page.wait_for_selector(".streets use.red")
        assert "<b>見本</b>地図" in page.inner_text(".leaflet-control-attribution")
        wanted = WATER_RGB if source == "vector" else TILE_RGB
        for _ in range(60):  # until the tiles have faded in
            shot = Image.open(io.BytesIO(page.locator(".streets").screenshot())).convert("RGB")
            if shot.getpixel((200, 100)) == wanted:
                break
        assert shot.getpixel((200, 100)) == wanted
        with page.expect_navigation():
            page.locator(".streets use.red").click()
    assert page.url.endswith(f"/houses/{nodes[0].house_id}")
    assert all(each.startswith((hub.url, url, "blob:")) for each in page.asked)


@pytest.mark.parametrize(
    "source",
    ["https://example.org/{z}.png", "https://a;b/{z}/{x}/{y}", "none.pmtiles", __file__],
    ids=range(4),
)
def test_a_source_of_streets_that_cannot_work_is_refused(source):
    with pytest.raises(InputError):
        streets.choose(None, source, "credit")
