"""The event report, as Chromium shows and prints it."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from yure.analysis.event.analyze import analyze
from yure.display import figures
from yure.errors import InputError
from yure.model.curves import Analysis, StoreyCurves
from yure.model.house import House, Sensor, Storey, load_house
from yure.model.limits import AppliedLimits
from yure.model.record import Record
from yure.model.result import Result, StoreyAxisResult, StoreyResult
from yure_tools.report.event import write_report
from yure_tools.report.plots import thin
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate

EXAMPLE = Path(__file__).parents[2] / "config/houses/two-storey-wood.toml"
LIMITS = AppliedLimits(1 / 120, 1 / 30, 1 / 60, 1 / 20, 0.3, 0.6)
MARKUP = '<script>document.title="x"</script> $a_b$ "&'


@pytest.fixture(scope="module")
def shaken():
    house = load_house(EXAMPLE)
    ground = with_rest(synthetic_motion(7.0), 100, 10, 10)
    return house, measure(simulate(house, ground, 100).record)


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page(viewport={"width": 900, "height": 1000})
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))

    def opened(house, record, analysis=None, lang="en"):
        path = tmp_path / "report.html"
        write_report(path, house, record, analysis or analyze(house, record), lang)
        page.goto(path.as_uri())
        assert fetched == [path.as_uri()]
        assert not re.search(r"\b(None|nan|inf)\b|report\.\w", page.inner_text("main"))
        return page

    yield opened
    page.close()


def by_hand(storeys, verdict="yellow", curves=None):
    """A result with known figures, so that the page can be held against them."""
    sensor = Sensor(MARKUP[:40], 0)
    house = House(MARKUP, "wood", (Storey(3.0),) * len(storeys), (sensor,))
    record = Record((f"{sensor.name}_x",), np.sin(np.arange(500.0))[None], 100.0)
    result = Result(verdict, storeys=tuple(storeys), limits=LIMITS)
    return house, record, Analysis(result, 100.0, True, curves or {})


def test_a_damaged_house_in_japanese_fits_a_phone_and_prints(show, shaken):
    page = show(*shaken, lang="ja")
    text = page.inner_text("main")
    assert "損傷の可能性があります" in page.inner_text(".verdict")
    assert "安全" not in text
    for section in ("loop", "history", "secant", "spectrum", "damping"):
        assert page.locator(f"#{section} svg.plot").count() == 4, section
    assert page.locator("#waveforms svg.plot").count() == 9
    assert "層せん断力 [kN]" in page.locator("#loop svg text").all_text_contents()
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(e => e.id)")
    assert len(ids) == len(set(ids))

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    pdf = page.pdf(prefer_css_page_size=True)
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", pdf)) <= 6
    assert re.search(rb"/MediaBox \[0 0 59[45][.\d]* 84[12]", pdf)  # A4, in points


def test_figures_limits_and_bars_agree(show):
    low = StoreyResult(x=StoreyAxisResult(0.01, 0.04, -0.02), y=StoreyAxisResult(0.005, 0.01))
    page = show(*by_hand([low, StoreyResult(x=StoreyAxisResult(0.002, 0.0025))], "red"))
    rows = [row.split() for row in page.locator("#drift tbody tr").all_inner_texts()]
    assert rows == [
        ["2", "x", "1/500", "1/400", "6.0", "–"],
        ["2", "y", "–", "–", "–", "–"],
        ["1", "x", "1/100", "1/25", "30", "−1/50"],
        ["1", "y", "1/200", "1/100", "15", "–"],
    ]
    flags = page.locator("#drift td .sign").evaluate_all("all => all.map(e => e.ariaLabel)")
    assert flags == ["Red", "Yellow", "Yellow"]

    def left(text):
        return page.locator("#drift svg text", has_text=text).bounding_box()["x"]

    def middle(text):
        box = page.locator("#drift svg text", has_text=text).bounding_box()
        return box["x"] + box["width"] / 2

    # A label starts where its upper bound ends.
    yellow, red = middle("Yellow from 1/120"), middle("Red from 1/30")
    assert left("1/400)") < yellow < left("1/100)") < red < left("1/25)")


def test_lost_stiffness_is_flagged_only_where_the_verdict_counts_it(show):
    x = StoreyAxisResult(0.001, 0.001, stiffness_loss_ratio=0.7, yielded=False)
    y = StoreyAxisResult(0.001, 0.001, stiffness_loss_ratio=0.4, yielded=True)
    page = show(*by_hand([StoreyResult(x, y)]))
    assert page.locator("#drift td:has(.sign)").all_inner_texts() == [" 40 %"]
    assert "70" not in page.inner_text(".tiles")


def test_users_text_stays_text(show):
    page = show(*by_hand([StoreyResult()], "unknown"))
    assert page.inner_text("h1") == MARKUP
    assert page.locator("script").count() == 0
    assert page.locator("#waveforms svg").get_attribute("aria-label") == f"{MARKUP[:40]} x"


def test_each_verdict_has_its_own_words_and_shape(tmp_path):
    seen = set()
    for verdict in ("green", "yellow", "red", "unknown"):
        write_report(tmp_path / "r.html", *by_hand([StoreyResult()], verdict), "en")
        html = (tmp_path / "r.html").read_text()
        assert not re.search(r"\bsafe\b", html, re.IGNORECASE)
        banner = html[html.index('<section class="verdict') :]
        seen |= {
            re.search(pattern, banner)[0] for pattern in (r'<\w+ class="shape"[^>]*', "<h2>.*")
        }
    assert len(seen) == 8


def test_ground_sensor_only(show, shaken):
    house, record = shaken
    page = show(replace(house, sensors=house.sensors[:1]), record)
    assert "Could not be judged" in page.inner_text(".verdict")
    assert "No storey's drift could be measured" in page.inner_text("#drift")
    assert page.locator("svg.plot").count() == 3


def test_unknown_masses_one_axis_and_a_gap(show, shaken):
    house, record = shaken
    house = replace(house, storeys=tuple(Storey(storey.height_m) for storey in house.storeys))
    rows = [row for row, name in enumerate(record.names) if name.endswith("_x")]
    values = record.values[rows]
    values[1, 300:305] = np.nan
    record = dataclasses.replace(record, names=tuple(record.names[r] for r in rows), values=values)
    page = show(house, record)
    assert "kN" not in page.locator("main").text_content()
    assert "masses are unknown" in page.inner_text("main")
    assert page.locator("#loop svg.plot").count() == 2


def test_a_span_is_shown_once_as_a_mean(show):
    mean = StoreyResult(x=StoreyAxisResult(0.002, 0.003, span=(1, 3)))
    curves = {(n, "x"): StoreyCurves(0.002 * np.sin(np.arange(500.0))) for n in (1, 2, 3)}
    page = show(*by_hand([mean] * 3, curves=curves))
    assert page.locator("#drift tr", has_text="1–3").inner_text().split()[-1] == "18"
    assert page.locator("#history h4").all_inner_texts() == ["Storeys 1–3 (mean), x"]


def test_a_tower_plots_its_worst_storeys_and_lists_them_all(show):
    drifts = [0.004 if n == 37 else 0.001 + 1e-6 * n for n in range(1, 61)]
    curves = {(n, "x"): StoreyCurves(d * np.sin(np.arange(500.0))) for n, d in enumerate(drifts, 1)}
    page = show(*by_hand([StoreyResult(x=StoreyAxisResult(d, d)) for d in drifts], curves=curves))
    titles = page.locator("#history h4").all_inner_texts()
    assert titles == [f"Storey {n}, x" for n in (60, 59, 58, 37)]
    assert page.locator("#drift tbody tr", has_text="x").count() == 60


def test_an_unwritable_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent/r\.html: cannot write"):
        write_report(tmp_path / "absent/r.html", *by_hand([StoreyResult()]), "en")


def test_thinning_keeps_peaks_and_gaps():
    values = np.zeros(100_001)
    values[[777, 50_000, 50_001, 100_000]] = -3, np.nan, 5, 4
    time, kept = thin(np.arange(len(values), dtype=float), values)
    assert len(kept) < 2200
    assert {-3, 5, 4} <= set(kept)
    assert list(time[np.isnan(kept)]) == [50_000]


def test_number_formats():
    values = (9.996, 0.01234, 123456.0, 0.0, None, float("nan"))
    assert [figures.number(v) for v in values] == ["10.0", "0.0123", "123,000", "0", "–", "–"]
    classes = [figures.intensity_class(i, "ja") for i in (4.4, 4.4999999, 5.0, 6.5)]
    assert classes == ["4", "5弱", "5強", "7"]
