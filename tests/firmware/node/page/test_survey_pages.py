"""A survey on a real node's page, from the form to the files that the surveyor takes away."""

import re

import numpy as np
import pytest

from support import tremor
from support.installation import SQUARE, one_node
from support.timeservers import eventually
from yure.node.house_file import save_house
from yure.node.page import survey_store
from yure.node.page.survey_store import Surveys
from yure.node.storage.state import StateFolder
from yure.node.worker import WorkerError

LEVELS = {f"L{level}": (level, SQUARE) for level in (0, 1)}
ADDRESS = "京都市北区<b>紫野1-2"


def surveying(folder, chip):
    (state := folder / "lead/state").mkdir(parents=True)
    save_house(tremor.house((0, 1)), StateFolder(state))
    sensors = [{"name": name, "chip": chip, "emulate": {}} for name in LEVELS]
    return one_node(folder, {"sensor": sensors}, **LEVELS)


@pytest.mark.e2e
def test_a_survey_gives_a_report_and_its_record(browser, yure, tmp_path, monkeypatch):
    monkeypatch.setattr(Surveys, "duration_s", 120.0)
    x, y = (tremor.tremor(f, 0.03, f, 300, size=2e-4) for f in (4, 6))
    with surveying(tmp_path, "M-A352") as (site, lead):
        site.move(np.stack([x, y, 0 * x], axis=1))
        page = browser.new_page(viewport={"width": 375, "height": 740}, locale="ja")
        page.set_default_timeout(300_000)
        page.goto(lead.label, wait_until="commit")
        page.click("#survey")
        page.fill("[name=address]", ADDRESS)
        page.fill("[name=date]", "2027-03-09")
        page.screenshot(path=tmp_path / "form.png", full_page=True)
        page.click("#run")
        page.wait_for_selector("#cancel")
        page.screenshot(path=tmp_path / "recording.png", full_page=True)
        site.clock.speed = 20.0
        eventually(lambda: list(tmp_path.glob("lead/state/surveys/*")), 200)
        site.clock.speed = 1.0
        page.click(".events a")
        page.click("#correct summary")
        page.fill("[name=surveyor]", "調査担当")
        with page.expect_navigation():
            page.click("#correct button")
        shown = page.inner_text("main")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.screenshot(path=tmp_path / "survey.png", full_page=True)
        page.pdf(path=tmp_path / "page.pdf", prefer_css_page_size=True)
        for name, file in (("report", "r.html"), ("record", "r.csv"), ("house", "h.toml")):
            with page.expect_download() as download:
                page.click(f"#{name}")
            download.value.save_as(tmp_path / file)
        page.click("#delete summary")
        page.check("#delete [type=checkbox]")
        page.click("#delete button")
        page.wait_for_selector("#run")
        assert not list(tmp_path.glob("lead/state/surveys/*"))
    page.goto((tmp_path / "r.html").as_uri())
    modes = yure.json("ambient", tmp_path / "h.toml", tmp_path / "r.csv")["modes"]
    found_hz = [modes[axis][0]["frequency_hz"] for axis in "xy"]
    assert found_hz == pytest.approx([4, 6], rel=0.02)
    words = [ADDRESS, "2027年3月9日", "調査担当", "上部構造評点（推定値）", "次にすること", "模擬"]
    for text in (shown, page.inner_text("main")):
        assert all(word in text for word in [*words, *(f"{hz:.2f} Hz" for hz in found_hz)])


def test_slips_are_refused_and_a_failed_analysis_keeps_the_record(tmp_path, monkeypatch):
    def run_apart(function, *args):
        if function is survey_store._analyse:
            raise WorkerError("its process died")
        return function(*args)

    monkeypatch.setattr(survey_store, "run_apart", run_apart)
    with surveying(tmp_path, "adxl355") as (_, lead), lead.client() as client:
        client.post("/page/sign-in", data={"code": lead.code})
        form = client.get("/page/survey").text
        assert "ADXL355 (L0, L1) is too noisy" in form
        token = re.search(r'name="csrf" value="(\w+)"', form)[1]

        def post(path="/page/survey", **fields):
            return client.post(path, data={"csrf": token, **fields}).status_code

        assert [post(date="2027-02-30"), post(address="x" * 201)] == [400, 400]
        assert post() == 303
        assert "10 min to go" in client.get("/page/survey").text
        post("/page/survey-cancel")
        assert client.get("/page/survey/1").status_code == 404
        monkeypatch.setattr(Surveys, "duration_s", 2.0)
        post(address=ADDRESS)
        eventually(lambda: "its process died" in client.get("/page/survey").text)
        assert "The record is kept" in client.get("/page/survey/1").text
        assert client.get("/page/survey/1/report.html").status_code == 409
        assert "L1_x [m/s2]" in client.get("/page/survey/1/record.csv").text
        monkeypatch.setattr("yure.node.page.survey.MOST_SURVEYS", 1)
        assert post() == 409
