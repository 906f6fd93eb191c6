"""The pages in Chromium."""

import re
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from support.hubs import PASSWORD, summary
from yure.analysis.event.analyze import analyze
from yure.model.ambient_status import AmbientStatus, AxisTrend
from yure.model.heartbeat import Heartbeat
from yure.model.house import load_house
from yure.model.limits import AppliedLimits
from yure.model.plan_result import WallResult
from yure.model.summary import ClockQuality, summarize
from yure.wording.notes import note
from yure_hub.store.intake import take
from yure_hub.web import house_map
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate

MARKUP = "<img src=x onerror=alert(1)>\"'</title>{{7*7}}"
PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 800}


@pytest.fixture(scope="module")
def analysed():
    """A simulated house's summary, with walls of which one is past the red limit."""
    house = load_house(Path(__file__).parents[2] / "config/houses/two-storey-wood.toml")
    ground = with_rest(synthetic_motion(6.0, 12.0), 100, 4, 6)
    record = measure(simulate(house, ground, 100).record)
    content = summarize(house, record, analyze(house, record))
    drifts = {("x", 0.0): 0.05, ("x", 7.0): 0.002, ("y", 0.0): 0.01, ("y", 9.0): None}
    walls = tuple(
        WallResult(1, axis, 1 + (at_m > 0), at_m, 2e6, peak_drift_ratio=d, peak_drift_ratio_high=d)
        for (axis, at_m), d in drifts.items()
    )
    limits = AppliedLimits(1 / 120, 1 / 30, 1 / 200, 1 / 60, 0.3, 0.6)
    result = replace(content.result, verdict="red", walls=walls, limits=limits)
    return replace(content, result=result, clock=ClockQuality("gps", 1e-6))


@pytest.fixture
def town(hub, analysed):
    """Four houses after an earthquake and an aftershock. Gives the worst."""
    names = (MARKUP, "silent", "yellow", "長い名前" * 40)
    worst, _, yellow, green = (
        hub.node(name, (35 + n / 500, 137 + n / 700)) for n, name in enumerate(names)
    )
    hub.pass_time(60)
    hub.post(worst.signed(replace(analysed, start_utc_s=hub.clock() - 45)))
    hub.send(yellow, "yellow")
    hub.send(green, "green")
    hub.pass_time(600)
    hub.send(worst, "green", intensity=3.0)
    for day in range(20):
        time_s, fallen = hub.clock() - (20 - day) * 86400, day >= 12
        hertz = (5.7 if fallen else 6.0) + day % 3 / 100
        change = (-0.05, hub.clock() - 8 * 86400) if fallen else (None, None)
        trend = AxisTrend(time_s, "ambient", hertz + 0.08, hertz, 6.0, None, None, *change)
        worst.health = Heartbeat(ambient=AmbientStatus(time_s, trend), problems=(note(MARKUP),))
        hub.post(worst.link.heartbeat(), "/v1/heartbeats")
    return worst


@pytest.fixture
def visit(browser, hub):
    """Opens a browser, and at the end checks that it met no error and no other site."""
    contexts, requested, errors = [], [], []

    def visit(user="admin", viewport=DESKTOP, locale="en-GB"):
        contexts.append(browser.new_context(base_url=hub.url, viewport=viewport, locale=locale))
        if user:
            secret = hub.session(user).cookies["yure_session"]
            contexts[-1].add_cookies([{"name": "yure_session", "value": secret, "url": hub.url}])
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        return page

    yield visit
    for context in contexts:
        context.close()
    assert errors == []
    assert all(url.startswith(hub.url) for url in requested)


def texts(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_text_contents()]


def test_from_the_login_to_a_recorded_inspection(visit, town):
    page = visit(user=None)
    page.goto("/")
    page.get_by_label("User name").fill("admin")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_selector(".houses")
    assert texts(page, ".houses td:first-child") == ["Red", "Silent", "Yellow", "Green"]
    assert texts(page, ".counts b") == ["1", "1", "1", "0", "1"]
    shapes = page.eval_on_selector_all(
        ".map use",
        "all => all.map(u => document.querySelector(u.getAttribute('href')).firstChild.outerHTML)",
    )
    assert len(set(shapes)) == 4

    page.locator(".map use.red").click()
    page.wait_for_selector(".standing.red")
    assert (texts(page, "h1"), page.locator("img").count()) == ([MARKUP], 0)
    for part, count in (("loops", 4), ("spectra", 4), ("history", 3), ("frequency", 1)):
        assert page.locator(f"#{part} svg.chart").count() == count, part
    walls = page.eval_on_selector_all(
        ".plan line", "all => all.map(line => line.className.baseVal)"
    )
    assert walls == ["red", "green", "yellow", "unknown"]
    assert "lasting change of -5.0%" in page.inner_text("#frequency")
    assert page.locator("#frequency .change").count() == 1

    page.get_by_label("Enter with care").check()
    page.get_by_label("Remarks").fill(MARKUP)
    page.get_by_role("button", name="Record the inspection").click()
    page.wait_for_selector(".standing.yellow")
    assert texts(page, ".remark") == [MARKUP]


@pytest.mark.parametrize(("locale", "heading"), [("ja-JP", "現在の状況"), ("en-GB", "Houses now")])
def test_every_page_fits_a_phone_and_never_says_safe(visit, hub, town, locale, heading):
    page = visit(viewport=PHONE, locale=locale)
    page.goto("/")
    assert texts(page, "h1") == [heading]
    quakes = [f"/?earthquake={earthquake['id']}" for earthquake in hub.earthquakes()]
    houses = [f"/houses/{town.house_id + n}" for n in (0, 1, 3)]
    for path in ("/", *quakes, *houses, "/earthquakes", "/fleet?group=all", "/login"):
        assert page.goto(path).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        assert not re.search(r"\bsafe\b|安全", page.inner_text("body"))
        assert page.locator("img").count() == 0


def test_a_viewer_switches_language_filters_and_exports_but_has_no_forms(visit, town):
    page = visit("viewer")
    page.goto(f"/houses/{town.house_id}")
    assert page.locator("main form").count() == 0
    page.get_by_role("link", name="日本語").click()
    page.get_by_role("link", name="現在の状況").click()
    page.locator(".counts a.silent").click()
    page.wait_for_selector(".counts [aria-current]")
    assert texts(page, ".houses td:first-child") == ["応答なし"]
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    _, row = Path(download.value.path()).read_text("utf-8-sig").splitlines()
    assert "倒壊や停電のおそれ" in row


def test_a_crowded_map_shows_the_worst_of_each_square_and_zooms_to_the_house(
    visit, hub, monkeypatch
):
    monkeypatch.setattr(house_map, "_MOST_SINGLE", 20)
    places = [(35 + row / 100, 137 + column / 100) for row in range(5) for column in range(6)]
    batch = [hub.node(position=at).signed(summary("green", hub.clock())) for at in places]
    take(hub.db, batch, hub.clock())
    hub.send(hub.node("the red one", (35.0301, 137.0101)), "red")
    page = visit()
    page.goto("/")
    assert (page.locator(".map .cell").count(), page.locator(".map use.red").count()) == (30, 1)
    assert "Red 1, Green 1" in texts(page, ".map title")
    page.locator(".map use.red").click()
    page.wait_for_url(re.compile("box="))
    assert page.locator(".map .cell").count() == 0
    assert 2 <= page.locator(".houses tbody tr").count() <= 4
    assert texts(page, ".houses a")[0] == "the red one"


@pytest.mark.parametrize("extreme", [0.0, -3e37, 3e37, 1e-44])
def test_no_value_in_a_result_breaks_the_page_of_a_red_house(hub, analysed, extreme):
    def spoil(tree):
        if isinstance(tree, dict):
            return {key: spoil(value) for key, value in tree.items()}
        if isinstance(tree, list | tuple):
            return list(map(spoil, tree))
        return extreme if isinstance(tree, float) else tree

    result = msgspec.convert(spoil(msgspec.to_builtins(analysed.result)), type(analysed.result))
    scales = dict.fromkeys(("drift_scale_ratio", "shear_scale_n", "stiffness_scale_n_m"), extreme)
    sketches = tuple(replace(sketch, **scales) for sketch in analysed.sketches)
    node = hub.node()
    assert hub.post(node.signed(replace(analysed, result=result, sketches=sketches))).is_success
    assert "Severe damage is likely" in hub.get(f"/houses/{node.house_id}").text


def test_an_admin_issues_a_token_that_a_node_can_use(visit, hub):
    page = visit()
    page.goto("/fleet")
    page.get_by_role("button", name="Issue a token").click()
    hub.stranger("Sakura", token=page.inner_text(".token")).link.flush()
    assert hub.statuses() == [("Sakura", "quiet")]
