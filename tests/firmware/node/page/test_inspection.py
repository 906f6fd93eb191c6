"""The status on the page, the two codes, and inspections, on a real node's server."""

import time
from datetime import datetime

import pytest
from msgspec.structs import replace

from support.installation import SQUARE, one_node
from support.pages import Browser, damage
from support.phone import phone
from support.timeservers import eventually
from yure.model.house import House, Sensor, Storey
from yure.provision.access import CODE_FILE, parse_access

SECOND = "7K3M-9Q0D-24H1"
VISIT = {"inspector": "山田 <b>", "finding": "yellow", "remark": "crack\r\nin the hall"}
HOUSE = House("さくら 3-12", "wood", (Storey(2.9),), (Sensor("L0", 0),))


@pytest.fixture
def lead(tmp_path, request):
    table = {"inspector_code": getattr(request, "param", SECOND), "lamp": {"emulate": True}}
    with one_node(tmp_path, table, L0=(0, SQUARE)) as (_, running):
        running.node.save_house(HOUSE)
        eventually(lambda: running.node.journal.account().watched_since_utc_s)
        damage(running.node)
        yield running


one_code = pytest.mark.parametrize("lead", [None], indirect=True)


def test_the_households_code_reads_and_mutes_and_changes_nothing(lead):
    family, node = Browser(lead, lead.code), lead.node
    posts = {r.path for r in lead.routes() if "POST" in r.methods and "/tool/" not in r.path}
    eventually(lambda: node.lamp.sounding)
    own = {"/page/sign-in", "/page/mute", "/page/sign-out", "/page/install/network", "/page/mqtt"}
    for path in posts - own:
        assert family.post(path, **VISIT) == 403, path
    assert family.post("/page/sign-in", code=lead.code, then="/page/inspection") == 401
    assert family.post("/page/mute") == 303
    eventually(lambda: not node.lamp.sounding)
    assert (family.shown(), node.annunciator.sign, node.house) == (["red"], "red", HOUSE)
    damage(node, event="00000002-0000000b")
    eventually(lambda: node.lamp.sounding)
    assert family.post("/page/mute") == 303  # from the page as it was before that news
    assert node.annunciator.sounding


def test_an_inspection_sets_the_status_is_logged_and_can_be_withdrawn(lead):
    inspector, family = Browser(lead, SECOND), Browser(lead, lead.code)
    for wrong in (
        {"inspector": " "},
        {"finding": "quiet"},
        {"remark": "x" * 2001},
        {"ago_s": "nan"},
        {"ago_s": "-3600"},
        {"visit": "yesterday"},
    ):
        assert inspector.post("/page/inspected", **VISIT | wrong) == 400
    assert inspector.post("/page/inspected") == 400
    assert inspector.post("/page/inspected", **VISIT, ago_s="3600") == 303
    assert family.shown() == ["red"]  # that visit came before the earthquake
    assert inspector.post("/page/inspected", **VISIT) == 303
    assert inspector.post("/page/inspected", **VISIT) == 409
    assert family.shown() == ["yellow"]
    assert "山田 &lt;b&gt;" in family.text() and "crack\nin the hall" in family.text()
    visit = lead.node.journal.facts.inspections[-1]
    assert [inspector.post("/page/withdraw", inspection=visit.id) for _ in "12"] == [303, 404]
    assert family.shown() == ["red"]
    assert "was withdrawn" in family.text("/page/log")
    assert inspector.post("/page/sign-out") == 303
    assert inspector.client.get("/page/inspection").status_code == 403


def test_a_change_of_the_house_is_logged_with_its_values(lead):
    inspector = Browser(lead, SECOND)
    form = {"name": HOUSE.name, "structure": "traditional-wood", "storeys": "1"}
    form |= {"sensor1": "L0", "level1": "0", "mount1": "floor"}
    assert inspector.post("/page/install/house", **form, height_m1="29") == 400
    assert inspector.post("/page/install/house", **form, height_m1="3.1") == 303
    change = lead.node.changes.entries[-1]
    assert change.by == "inspector"
    assert [what.text() for what in change.what] == [
        "structure: wood → traditional-wood",
        "storey.1.height_m: 2.9 → 3.1",
    ]


@one_code
def test_one_code_does_everything_until_the_second_is_set(lead):
    old, family = Browser(lead, lead.code), Browser(lead, lead.code)
    assert old.post("/page/inspected") == 303  # the first release's form
    assert old.shown() == []
    damage(lead.node, event="00000002-0000000b")
    old.hidden = old.read("/page/inspection")
    assert old.post("/page/inspected", **VISIT) == 303
    assert lead.node.journal.facts.inspections[-1].household_code
    offered = old.read("/page/inspector-code")["offered"]
    setting = {"offered": offered, "inspector": "A"}
    assert old.post("/page/inspector-code", **setting, code=SECOND) == 400
    assert old.post("/page/inspector-code", **setting, code=offered.lower()) == 303
    kept = parse_access((lead.node.state.root / CODE_FILE).read_bytes())
    assert kept.accepts(lead.code) and kept.accepts_inspector(offered)
    answers = [each.client.get("/page/inspection").status_code for each in (old, family)]
    assert (answers, family.shown()) == ([200, 403], ["yellow"])


@pytest.mark.parametrize("lang", ["ja", "en"])
def test_on_a_phone(lead, browser, lang):
    node = lead.node
    with phone(browser, lang) as family:
        page = family.page
        page.goto(lead.label, wait_until="commit")
        page.wait_for_selector(".verdict.red")
        family.look("red")
        family.press("#inspect")
        family.look("second-code")
        page.fill("[name=code]", SECOND)
        family.press("#sign-in button")
        page.fill("[name=inspector]", "山田")
        # The phone's clock and zone are not the node's.
        hour_ago = page.evaluate("new Date(Date.now() - 3600e3).toLocaleString('sv')")
        page.fill("[name=visit]", datetime.fromisoformat(hour_ago).strftime("%Y-%m-%dT%H:%M"))
        page.check("[name=finding][value=green]")
        family.look("inspection")
        began_s, now_s = time.monotonic(), node.journal.clock.now_s()
        family.press("#inspected")
        slack_s = 90 + 3 * (time.monotonic() - began_s)
        (visit,) = node.journal.facts.inspections
        assert now_s - visit.visit_utc_s == pytest.approx(3600, abs=slack_s)
        family.press("#inspect")
        page.fill("[name=inspector]", "山田")
        page.check("[name=finding][value=green]")
        family.press("#inspected")
        assert page.locator(".verdict.green").count() == 1
        family.look("inspected")

        node.mute(5)
        eventually(lambda: node.journal.verdict is None)
        page.goto(lead.url)
        assert page.locator("#quiet time").count() > 0
        family.look("quiet")
        damage(node, "unknown", "00000002-0000000b")
        page.goto(lead.url)
        assert page.locator(".verdict.unknown.leave").count() == 1
        family.look("leave")
        family.press("#log")
        family.look("log")
        page.goto(f"{lead.url}/page/inspection")
        family.press("#sign-out")
        family.scan(lead.label.replace(lead.code, SECOND))  # on a phone that has the page open
        family.press("#inspect")
        assert page.locator("form#inspection").count() == 1


def test_a_green_that_waits_for_the_hub_is_not_shown_as_nothing_to_report(tmp_path):
    with one_node(tmp_path, {}, L0=(0, SQUARE)) as (_, running):
        journal = running.node.journal
        running.node.save_house(HOUSE)
        eventually(lambda: journal.account().watched_since_utc_s)
        journal.facts = replace(journal.facts, unvouched_utc_s=journal.clock.now_s() - 600)
        damage(running.node, "green", intensity=3.0)
        family = Browser(running, running.code)
        page = family.text("/")
        assert "the hub has not yet said whether the ground shook" in page
        assert "Nothing to report" not in page
        assert family.shown() == []
