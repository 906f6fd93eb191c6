"""Today's node on the first release's state folder."""

import re
import shutil

import pytest

from upgrade.promises import assert_same_keys, assert_whole
from upgrade.releases import FIRST, HOUSE, TODAY, outbox, page_login
from yure import read_summary


def verdicts_shown(page):
    return re.findall(r'class="verdict (\w+)', page.raise_for_status().text)


def test_the_page_shows_all_that_the_node_had_lived_through(lived_in, tmp_path):
    state = shutil.copytree(lived_in.red, tmp_path / "state")
    with TODAY.node(tmp_path) as node:
        assert node.client().get("/page/events").status_code == 401
        phone = node.client()
        phone.cookies.update(lived_in.cookies)
        assert phone.get("/page/events").status_code == 200, "the household was signed out"

        page = page_login(node, lived_in.code)
        home = page.get("/")
        assert verdicts_shown(home)[0] == "red"
        assert "Two-storey wooden house" in home.text
        # The last night's frequencies, and the fall from 5.43 Hz that only the history can tell.
        for figure in (r"4\.56", r"6\.78", r"\b16(\.0)?\s?%"):
            assert re.search(figure, home.text), figure
        listed = page.get("/page/events").text
        for event, verdict in zip(lived_in.events, ("green", "red", "green"), strict=True):
            assert event in listed
            assert verdict in verdicts_shown(page.get(f"/page/events/{event}"))
        record = page.get("/page/install/record").text
        assert all(text in record for text in lived_in.signed.values())
    assert not list(state.glob("damaged/*"))
    assert outbox(state) == outbox(lived_in.red)

    with TODAY.node(tmp_path) as node:  # whatever the first start migrated must open again
        page = page_login(node, lived_in.code)
        assert verdicts_shown(page.get("/"))[0] == "red"
    assert not list(state.glob("damaged/*"))


def test_an_inspection_still_holds(lived_in, tmp_path):
    shutil.copytree(lived_in.inspected, tmp_path / "state")
    with TODAY.node(tmp_path) as node:
        page = page_login(node, lived_in.code)
        assert "red" not in verdicts_shown(page.get("/"))
        assert lived_in.events[1] in page.get("/page/events").text


def test_the_next_earthquake_goes_on_from_the_key_the_numbers_and_the_calibration(
    lived_in, records, tmp_path
):
    results = {}
    for release in (FIRST, TODAY):
        state = shutil.copytree(lived_in.inspected, tmp_path / release.name)
        (results[release],) = release.json("replay", HOUSE, records.green, "--state", state)
    *kept, added = outbox(tmp_path / TODAY.name)
    assert kept == outbox(lived_in.inspected)
    last, added = read_summary(kept[-1]), read_summary(added)
    assert (added["node"], added["number"]) == (last["node"], 4)
    assert added["event"] > last["event"]

    assert_same_keys(results[TODAY], results[FIRST])
    uncalibrated_m_s2 = FIRST.json("analyze", HOUSE, records.green)["ground"]["pga_m_s2"]
    assert results[TODAY]["ground"]["pga_m_s2"] == pytest.approx(uncalibrated_m_s2 / 1.1, rel=0.03)


def test_each_summary_reads_as_it_did(lived_in):
    paths = sorted(lived_in.red.glob("outbox/*.msgpack"))
    assert len(paths) == 3
    for path in paths:
        shown = FIRST.json("show", path)
        assert_whole(TODAY.json("show", path), shown)
        assert_whole(read_summary(path.read_bytes()), shown)
