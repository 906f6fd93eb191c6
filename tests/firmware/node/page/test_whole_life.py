"""From the hub's download to a commissioned house, a new router and a replaced peer.

The inspector has a laptop and a phone, and types no command. The three nodes are real processes on
real time daemons; chips, pins and radios are emulated. YURE_SCREENSHOTS receives every screen.
"""

import os
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect

from support.cards import bare_kit
from support.emulated_pi import Air, House
from support.phone import WAIT_MS, phone
from support.releases import Owner
from support.timeservers import chrony_client, chrony_server, eventually
from yure.model.wifi import Wifi
from yure_hub.releases import shelf
from yure_hub.store.database import Database
from yure_tools.local_hub import LocalHub

NAME = "さくら 3-12"
OLD, NEW = Wifi(b"Buffalo-G-1F20", "old password"), Wifi("新しい家".encode(), "new password")
NEIGHBOUR = Wifi(b"aterm-3c1-g", "not known here")
GREEN, YELLOW, RED, BUZZER = 23, 24, 25, 27  # docs/wiring.md


class Laptop:
    def __init__(self, browser, hub, folder):
        self.page, self._hub, self._folder = browser.new_page(locale="ja"), hub, folder
        self.page.set_default_timeout(WAIT_MS)
        self.page.goto(hub.url)
        self.page.fill("[name=name]", hub.login)
        self.page.fill("[name=password]", hub.password)
        self.page.press("[name=password]", "Enter")
        self.page.wait_for_selector("nav")

    def look(self, name):
        if folder := os.environ.get("YURE_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"laptop-{name}.png"), full_page=True)

    def register(self):
        path = self._folder / "houses.csv"
        path.write_text(f"顧客番号\n{NAME}\n", encoding="cp932")
        self.page.goto(f"{self._hub.url}/register")
        self.page.set_input_files("[name=file]", path)
        for _ in ("check", "import"):
            with self.page.expect_navigation():
                self.page.click("form[action='/register'] button.primary")
        return self._hub.houses()[0]["id"]

    def download(self, house_id, button, name):
        self.page.goto(f"{self._hub.url}/houses/{house_id}")
        self.page.click("#cards")
        self.page.select_option("[name=storeys]", "2")
        self.look(name)
        with self.page.expect_download() as download:
            self.page.click(button)
        zipfile.ZipFile(download.value.path()).extractall(self._folder / name)
        return sorted((self._folder / name).glob("yure-*"))

    def read_labels(self, card):
        self.page.goto(card.with_name("labels.html").as_uri())
        self.look("labels")
        return [self.page.inner_text(f"#{label} .code") for label in ("page", "inspector")]


def scan_label(phone, lead, code):
    def answers():
        try:
            return phone.page.request.get(f"{lead.url}/healthz").ok
        except Exception:
            return False

    eventually(answers, 200)
    phone.scan(f"{lead.url}/#{code}")


def join(phone, name, password, outcome):
    page = phone.page
    if (listed := page.locator("label.confirm", has_text=name)).count():
        listed.click()
    else:
        page.click("summary")
        page.fill("[name=name]", name)
    page.fill("[name=password]", password)
    phone.press("#join")
    if outcome == "joined":
        phone.look("joining")
    page.wait_for_selector(f"#network[data-outcome={outcome}]")
    phone.look(f"wifi-{outcome}")


def all_on(house, wifi):
    return {pi.radio.ssid() for pi in house.pis.values()} == {wifi.ssid}


def both_peers_answer(phone):
    expect(phone.page.locator("#peers")).to_contain_text("2台中2台", timeout=WAIT_MS)


def tap(phone, house, level):
    card = f"form[data-level='{level}']"
    for _ in range(4):  # like an installer, try again if a busy machine lost the taps
        phone.press(f"{card} button")
        house.knocks.tap(level)
        phone.page.wait_for_selector(card)
        if not phone.page.locator(".notice.red").count():
            return
    pytest.fail(f"no taps were heard on level {level}")


def sign_off(phone, lead):
    page = phone.page
    for _ in range(4):  # and make the record again if it has put the floors out of step
        page.goto(f"{lead.url}/page/install/record")
        page.evaluate("document.querySelector('details')?.setAttribute('open', '')")
        page.fill("[name=installer]", "点検者")
        page.fill("[name=contact]", "さくら工務店 000-1234")
        phone.press("#run")
        if not (failed := phone.findings("red")):
            break
    phone.look("record")
    assert (failed, page.locator(".notice.green").count()) == (set(), 1)
    assert {" hub_ok", " lamp_ok"} <= phone.findings("green")


def install(phone, house, lead, bedroom):
    page = phone.page
    page.wait_for_selector(f"text={OLD.name}")
    both_peers_answer(phone)
    phone.look("wifi")
    join(phone, "Buffalo-A-1F20", OLD.password, "only_5ghz")
    join(phone, OLD.name, "a typing error", "wrong_password")
    join(phone, OLD.name, "ｏｌｄ password", "joined")
    eventually(lambda: all_on(house, OLD), 200)
    both_peers_answer(phone)

    def house_form_is_whole():
        page.goto(f"{lead.url}/page/install/house")
        return page.locator("[name=sensor3]").count()

    eventually(house_form_is_whole)
    assert page.input_value("[name=name]") == NAME
    page.fill("[name=height_m1]", "2.9")
    page.fill("[name=height_m2]", "2.7")
    page.select_option("[name=x_bearing_deg]", "90")
    phone.look("house")
    phone.press("#next")
    expect(page.locator("#waves figure[data-alive=true]")).to_have_count(3, timeout=WAIT_MS)
    phone.look("waves")
    phone.press("#next")
    phone.look("level")
    phone.press("#next")
    for level in range(3):
        tap(phone, house, level)
    phone.look("taps")
    phone.press("#next")

    before = len(bedroom.lit())
    bedroom.press_button()
    eventually(lambda: BUZZER in bedroom.lit())
    assert [pin for pin in bedroom.lit()[before:] if pin != GREEN][:3] == [YELLOW, RED, BUZZER]
    for part in ("green", "yellow", "red", "buzzer"):
        page.check(f"[name={part}]")
    phone.press("#run")
    phone.look("lamp")
    sign_off(phone, lead)
    phone.press("#sheet")
    phone.look("sheet")
    assert "000-1234" in page.inner_text("#contact")
    pdf = page.pdf(format="A4")
    assert pdf.count(b"/Type /Page\n") == 1
    if folder := os.environ.get("YURE_SCREENSHOTS"):
        Path(folder, "sheet.pdf").write_bytes(pdf)


def flashes(pi, pin):
    seen = len(pi.lit())
    eventually(lambda: pi.lit()[seen:][-2:] == [pin, pin], 120)


@pytest.mark.e2e
@pytest.mark.timeout(1200)
def test_from_the_hubs_download_through_a_new_router_and_a_replaced_peer(browser, tmp_path):
    owner, air = Owner(tmp_path / "owner"), Air(OLD, NEIGHBOUR)
    owner.sign(bare_kit(tmp_path / "kit"))
    with (
        LocalHub(tmp_path / "hub") as hub,
        chrony_server() as server,
        chrony_client(server.port) as client,
        phone(browser, "ja") as inspector,
        phone(browser, "ja", "family") as family,
    ):
        with closing(Database(str(hub.database))) as db:  # the operator's part
            shelf.stock(db, owner.repository)
        laptop = Laptop(browser, hub, tmp_path)
        house_id = laptop.register()
        cards = laptop.download(house_id, "#all button", "all-cards")
        code, inspector_code = laptop.read_labels(cards[0])
        times = {
            "lead": {"chrony_socket": server.socket},
            "peer": {"chrony_socket": client.socket, "ntp_server": f"127.0.0.1:{server.port}"},
        }
        with House(tmp_path, air, times) as house:
            lead, bedroom, attic = map(house.switch_on, cards)
            scan_label(inspector, lead, code)
            install(inspector, house, lead, bedroom)
            assert [(each["id"], each["name"]) for each in hub.houses()] == [(house_id, NAME)]
            flashes(lead, GREEN)

            air.routers[0] = NEW
            eventually(lambda: lead.radio.hosted)
            scan_label(family, lead, code)
            family.look("no-router")
            family.press("#wifi")
            both_peers_answer(family)
            family.page.wait_for_selector(f"text={NEW.name}")
            join(family, NEW.name, NEW.password, "joined")
            eventually(lambda: all_on(house, NEW), 200)
            both_peers_answer(family)

            attic.switch_off()
            flashes(lead, YELLOW)
            family.page.goto(lead.url)
            family.look("dead-peer")
            assert "小屋梁のセンサーから信号が届いていません" in family.page.inner_text("main")
            assert "http" not in family.page.inner_text("main").replace("http://10.42.0.1", "")
            family.press("#upkeep")
            family.look("upkeep")
            family.press("#replace")
            assert family.page.locator("#sign-in").count() == 1

            (spare,) = laptop.download(house_id, f"[value={cards[2].name}]", "one-card")
            house.switch_on(spare)
            scan_label(inspector, lead, inspector_code)
            for name in ("hub", "label", "mqtt", "replace"):
                inspector.page.goto(f"{lead.url}/page/{name}")
                inspector.look(name)
            inspector.press("#gather")
            both_peers_answer(inspector)
            inspector.look("gathered")
            inspector.page.wait_for_timeout(3000)  # a poll brings it the router's password
            for _ in range(200):  # the lead stays for five minutes
                air.skipped_s += 10 * bool(lead.radio.hosted)
                if all_on(house, NEW):
                    break
                inspector.page.wait_for_timeout(500)
            assert all_on(house, NEW)
            both_peers_answer(inspector)
            inspector.press("#again")
            inspector.press("#next")
            tap(inspector, house, 2)
            sign_off(inspector, lead)
            flashes(lead, GREEN)
            family.page.goto(lead.url)
            family.look("home")
            assert family.page.locator("#quiet").count() == 1
            assert family.page.locator(".notice").count() == 0
