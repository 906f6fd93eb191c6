"""An inspector with a phone installs a house whose sensors were mounted carelessly.

YURE_SCREENSHOTS names a folder that receives a picture of every step.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from support import tremor
from support.installation import BACKWARDS, ON_A_POST, SQUARE, G, node_per_floor, one_node
from support.phone import WAIT_MS, phone
from support.timeservers import eventually
from yure.analysis.event.analyze import analyze
from yure.model.house import Sensor, load_house
from yure_tools import read_record
from yure_tools.local_hub import LocalHub
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.shear_house import simulate

NAME = "さくら <b>3-12</b>"
# L1 and L2 have changed floors, and L1 is backwards too.
CARELESS = {"L0": (0, SQUARE), "L1": (2, BACKWARDS), "L2": (1, ON_A_POST)}
MENDED = (
    Sensor("L0", 0),
    Sensor("L1", 2, x="-L1_x", y="-L1_y"),
    Sensor("L2", 1, y="-L2_z", z="L2_y"),
)


def describe(phone, lead):
    page = phone.page
    page.goto(lead.label, wait_until="commit")
    page.wait_for_url("**/install/house")
    assert lead.code not in page.url
    typed = {"name": NAME, "height_m1": "290", "height_m2": "２．７"}
    for key, text in {**typed, "floor_area_m21": "62", "floor_area_m22": "48"}.items():
        page.fill(f"[name={key}]", text)
    page.select_option("[name=roof]", "heavy")
    page.select_option("[name=x_bearing_deg]", "90")
    phone.press("[value=add]")
    phone.press("[value=remove]")
    phone.press("#next")
    assert page.locator("[aria-invalid]").get_attribute("name") == "height_m1"
    phone.look("house")
    page.fill("[name=height_m1]", "2.9")
    phone.press("#next")

    expect(page.locator("#waves figure[data-alive=true]")).to_have_count(3, timeout=WAIT_MS)
    phone.look("waves")
    phone.press("#next")


def level(phone):
    assert phone.findings("red") == {"L2 level_on_side"}
    phone.look("level")
    phone.press("#mend")
    assert len(phone.findings("green")) == 3
    phone.press("#next")


def tap_every_floor(phone, site, lead):
    page = phone.page
    phone.look("taps")
    for floor in range(3):
        card = f"form[data-level='{floor}']"
        for _ in range(3):  # like an installer, try again if a busy machine lost the taps
            phone.press(f"{card} button")
            if floor == 0:
                phone.look("listening")
            site.tap(floor)
            page.wait_for_selector(card)
            if page.locator(f"{card} .checks li").count():
                break
        else:
            pytest.fail(f"no taps were heard on level {floor}")
    assert phone.findings("red") == {"L1 place_wrong", "L1 direction_backwards", "L2 place_wrong"}
    phone.look("taps-caught")
    phone.press("#mend")
    assert (phone.findings("red"), len(phone.findings("green"))) == (set(), 6)
    assert load_house(lead.node.state.root / "house.toml").sensors == MENDED
    assert lead.node.events.ids() == []
    phone.press("#next")


def check(phone):
    phone.press("#run")
    phone.look("checks")
    assert phone.findings("red") == set()
    for sensor in CARELESS:
        assert {f"{sensor} selftest_ok", f"{sensor} noise_ok"} <= phone.findings("green")
        assert f"{sensor} signal_emulated" in phone.findings("yellow")


def measure_ambient(phone, site, minutes):
    swaying = [
        tremor.tremor(hz, 0.02, seed, 60 * minutes + 30, size=2e-3)
        for seed, hz in enumerate((4.0, 5.0))
    ]
    site.wait_until(site.move(np.stack([*swaying, 0 * swaying[0]], axis=1)) - 60 * minutes - 25)
    phone.page.select_option("[name=minutes]", str(minutes))
    phone.press("#run")
    phone.look("measuring")


def sign_off(phone, site):
    page = phone.page
    page.wait_for_selector(".notice", timeout=2 * WAIT_MS)
    site.motions = []
    phone.look("ambient")
    assert page.locator(".notice.red").count() == 0, page.inner_text("main")
    site.wait_until(site.soon_s + 3)
    phone.press("#next")
    page.fill("[name=installer]", "<i>installer</i>")
    page.fill("[name=contact]", "000-1234")
    phone.press("#run")
    phone.look("record")
    assert page.locator(".notice.green").count() == 1
    assert NAME in page.inner_text("main")
    assert "<i>installer</i>" in page.inner_text("main")
    pdf = page.pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type\s*/Page\b", pdf)) <= 2
    if folder := os.environ.get("YURE_SCREENSHOTS"):
        Path(folder, "record.pdf").write_bytes(pdf)


def shake(site, lead, pga_m_s2):
    """Returns the true peak drift, once the node has judged the earthquake."""
    house, judged = lead.node.house, len(lead.node.events.reports())
    plain = replace(house, sensors=tuple(Sensor(f"L{n}", n) for n in range(3)))
    shaken = simulate(plain, with_rest(synthetic_motion(pga_m_s2, 20.0), 100, 5, 10), 100)
    levels = shaken.record.values.reshape(3, 3, -1)
    site.move(levels - np.array([0, 0, G])[:, None])
    site.clock.speed = 30.0
    eventually(lambda: len(lead.node.events.reports()) > judged, 200)
    site.clock.speed = 1.0
    return np.abs(shaken.drift_ratio).max()


def take_files(phone, result, folder):
    page, files = phone.page, []
    for link in ("a[href$='house.toml']", "#record"):
        with page.expect_download() as download:
            page.click(link)
        files.append(folder / download.value.suggested_filename)
        download.value.save_as(files[-1])
    again = analyze(load_house(files[0]), read_record([files[1]])).result
    assert again.largest_drift_ratio() == pytest.approx(result.largest_drift_ratio(), rel=0.02)
    phone.press("#report")
    assert page.locator(f".verdict.{result.verdict}").count() == 1
    assert page.locator("figure svg").count() > 3
    assert page.evaluate("getComputedStyle(document.querySelector('.tiles')).display") != "block"
    page.go_back()


@pytest.mark.e2e
def test_one_node_in_english_then_an_earthquake(browser, tmp_path):
    with one_node(tmp_path, **CARELESS) as (site, lead), phone(browser, "en") as inspector:
        page = inspector.page
        describe(inspector, lead)
        level(inspector)
        tap_every_floor(inspector, site, lead)
        check(inspector)
        inspector.press("#next")
        measure_ambient(inspector, site, 3)
        site.clock.speed = 15.0
        eventually(lambda: lead.node.ambient.progress().state != "measuring", 200)
        site.clock.speed = 2.0
        sign_off(inspector, site)
        hertz = [float(text.split()[0]) for text in page.locator(".tiles dd").all_inner_texts()]
        assert hertz == pytest.approx([4.0, 5.0], rel=0.03)

        page.goto(lead.url)
        assert page.inner_text("h1") == NAME
        assert page.locator(".notice, .verdict").count() == 0
        inspector.look("home")

        # The drift comes out right only if the mended description is right.
        true_drift = shake(site, lead, 9.0)
        result = lead.node.events.reports()[0].result
        assert result.largest_drift_ratio() == pytest.approx(true_drift, rel=0.25)
        assert result.verdict in ("yellow", "red")
        shake(site, lead, 0.6)
        assert lead.node.events.reports()[0].result.verdict == "green"
        page.goto(lead.url)
        inspector.look("home-after")
        assert page.locator(f".verdict.{result.verdict}").count() == 1
        assert page.locator(".events li").count() == 2
        (cm,) = re.findall(r"about ([\d.]+) cm against", page.inner_text("#happened"))
        assert float(cm) == pytest.approx(true_drift * 290, rel=0.25)
        assert not re.search(r"1/\d|along [xy]", page.inner_text(".verdict"))
        inspector.press(".events li:last-child a")
        inspector.look("event")
        assert page.locator(f".verdict.{result.verdict}").count() == 1
        take_files(inspector, result, tmp_path)

        page.go_back()
        inspector.press(".events li:first-child a")
        assert page.locator(f".notice.{result.verdict} + .verdict.green").count() == 1
        assert "GMT+9" in page.inner_text("time")

        page.goto(lead.url)
        inspector.press("#inspect")
        page.fill("[name=inspector]", "inspector")
        page.check("[name=finding][value=green]")
        inspector.press("#inspected")
        assert lead.node.journal.verdict == "green"
        assert page.locator(f".verdict.{result.verdict}").count() == 0


@pytest.mark.e2e
def test_a_node_per_floor_in_japanese(browser, tmp_path, yure):
    with (
        LocalHub(tmp_path / "hub") as hub,
        node_per_floor(tmp_path, hub, **CARELESS) as (site, lead, peers),
        phone(browser, "ja") as inspector,
    ):
        describe(inspector, lead)
        assert inspector.page.inner_text("h1") == "水平の確認"
        level(inspector)
        tap_every_floor(inspector, site, lead)
        check(inspector)
        assert {"node-L1 peer_ok", "node-L2 peer_ok", " hub_ok"} <= inspector.findings("green")
        assert inspector.page.locator("[data-finding^='checks.sync_']").count() == 1
        inspector.press("#next")
        measure_ambient(inspector, site, 1)
        sign_off(inspector, site)

        inspector.page.goto(peers[0].label, wait_until="commit")
        expect(inspector.page.locator("h1")).to_have_text("node-L1", timeout=WAIT_MS)
        inspector.look("peer")
        on_peer = yure.json("doctor", "--config", peers[0].config)["checks"]
        assert {c["subject"] for c in on_peer if c["topic"] == "selftest"} == {"L1"}
