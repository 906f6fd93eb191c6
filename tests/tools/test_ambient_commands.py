"""`yure ambient`, `yure score` and `yure outlook`, as a user runs them."""

from pathlib import Path

import numpy as np
import pytest

from support import tremor
from yure.model.house import load_house
from yure.model.record import Record
from yure_tools import write_record
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.sensors import measure
from yure_tools.simulator.shear_house import simulate

SCORED = Path(__file__).parents[2] / "config/houses/two-storey-scored.toml"


@pytest.fixture(scope="module")
def microtremor(tmp_path_factory):
    path = tmp_path_factory.mktemp("ambient") / "record.csv"
    x, y = (tremor.tremor(f, 0.03, f, 120) for f in (4, 6))
    write_record(tremor.as_velocity(tremor.record(x, y)), path)
    return path


def test_modes_chaos_degree_and_scores_as_json(yure, microtremor):
    result = yure.json("ambient", SCORED, microtremor)
    firsts = [result["modes"][axis][0] for axis in "xy"]
    assert [mode["frequency_hz"] for mode in firsts] == pytest.approx([4, 6], rel=0.005)
    assert [mode["damping_ratio"] for mode in firsts] == pytest.approx([0.03, 0.03], rel=0.1)
    x, y = (result["axes"][axis] for axis in "xy")
    assert x["chaos_degree"]["filtered"] > x["chaos_degree"]["around_mode"] > 1
    assert y["estimated_scores"][1]["score"] > x["estimated_scores"][1]["score"]


@pytest.mark.parametrize(
    ("lang", "words"),
    [
        ("en", ["a screening", "Nyquist circle", "not the official", "2027-03-09", "MEM"]),
        ("ja", ["目安", "位相勾配法", "公式の耐震診断ではなく", "2027年3月9日", "MEM"]),
    ],
)
def test_the_report_shows_spectra_decays_and_scores(
    yure, browser, microtremor, tmp_path, lang, words
):
    house = tmp_path / "house.toml"
    text = SCORED.read_text().replace("Two-storey house", "<script>[red]")
    house.write_text(text + "wall_area_m2 = { x = 30 }\n")
    flags = ["--report", tmp_path / "r.html", "--address", "<b>1-2-3", "--date", "2027/3/9"]
    printed = yure("ambient", house, microtremor, *flags, "--lang", lang, "--spectrum", "mem")
    assert "<script>[red]" in printed.stdout
    assert printed.stdout.count("★") == 3  # one for each axis, and the footnote's
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((tmp_path / "r.html").as_uri())
    assert page.inner_text("h1").startswith("<script>[red]")
    counts = [
        page.locator(f"#{name} svg.plot").count()
        for name in ("spectra", "decays", "transfer", "resonance")
    ]
    assert counts == [2, 4, 4, 1]
    shown = page.inner_text("main")
    assert all(word in shown for word in [*words, "4.00 Hz", "± 0.3", "<b>1-2-3", "上部構造評点"])
    assert "±" not in page.inner_text(".headline")  # the calculated score comes first
    assert "安全" not in shown
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_curves_hold_the_houses_transfer_function(yure, microtremor, tmp_path):
    yure("ambient", SCORED, microtremor, "--curves", tmp_path / "new/curves")
    transfer, spectrum, decay = (
        np.genfromtxt(tmp_path / f"new/curves/{name}_x.csv", delimiter=",", names=True)
        for name in ("transfer", "spectrum", "autocorrelation")
    )
    impulse = np.eye(1, 10_000)[0]
    true = np.fft.rfft(tremor.respond(impulse, 0 * impulse, 4, 0.03)[2])
    for frequency_hz in (2, 6):
        row = transfer[np.argmin(np.abs(transfer["frequency_hz"] - frequency_hz))]
        found = row["h1_ratio"] * np.exp(1j * row["h1_phase_rad"])
        assert found == pytest.approx(true[round(100 * row["frequency_hz"])], rel=0.03)
    variance = np.trapezoid(spectrum["level0_psd_m2_s4_hz"], spectrum["frequency_hz"])
    assert variance == pytest.approx(1e-3**2, rel=0.1)
    assert np.isnan(decay["fitted"][0])


def test_a_sweep_with_the_shakers_column(yure, tmp_path):
    force = tremor.sweep_force(3, 6, 60)
    motion = tremor.record(tremor.respond(0 * force, force, 4.5, 0.05), noise=1e-4)
    record = Record((*motion.names, "mass"), np.vstack([motion.values, -force]), motion.rate_hz)
    write_record(record, tmp_path / "sweep.csv")
    (mode,) = yure.json("ambient", SCORED, tmp_path / "sweep.csv", "--shaker", "mass")["modes"]["x"]
    assert (mode["frequency_hz"], mode["damping_ratio"]) == pytest.approx((4.5, 0.05), rel=0.03)
    assert "nearest is 'mass'" in yure.refuses(
        "ambient", SCORED, tmp_path / "sweep.csv", "--shaker", "mas"
    )


def test_the_score_shows_its_working(yure, tmp_path):
    report = tmp_path / "score.html"
    printed = " ".join(
        yure("score", SCORED, "--report", report, "--surveyor", "A&B").stdout.split()
    )
    assert all(words in report.read_text() for words in ("A&amp;B", "303.6", "fall short of 1.0"))
    assert "overwrite" in yure.refuses("score", report, "--report", report)
    assert "only with --report" in yure.refuses("score", SCORED, "--address", "here")
    assert "not a day" in yure.refuses("score", SCORED, "--report", report, "--date", "2027-2-30")
    # 66 m² at 2.6 and at 2.0 kN/m², times 0.2; and 9.1 m at 5.2 kN/m with 3.64 m at 2.2.
    assert "303.6 60.7" in printed
    assert "1 x 55.3" in printed
    assert "claims no conformity" in printed
    assert yure.json("score", SCORED)["band"] == "likely_collapse"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strength_kn_m = 5.2", "strength_kn_m = 5200", "strength_kn_m"),
        ("= 2.2 }", "= 2.2, stiffness_kn_rad_m = 300 }", "wall 1 has no stiffness"),
        ("storey = 2,", "storey = 3,", "house.toml: wall 7 is in storey 3"),
    ],
)
def test_a_slip_in_the_walls_is_named(yure, tmp_path, old, new, message):
    (tmp_path / "house.toml").write_text(SCORED.read_text().replace(old, new))
    assert message in yure.refuses("score", tmp_path / "house.toml")


def test_the_outlook_for_a_repeat_of_the_record(yure, tmp_path):
    motion, path = with_rest(synthetic_motion(6, 10), 100, 4, 6), tmp_path / "record.csv"
    twice, count = simulate(load_house(SCORED), np.hstack([motion, motion]), 100), motion.shape[1]
    write_record(measure(Record(twice.record.names, twice.record.values[:, :count], 100)), path)
    found = yure.json("outlook", SCORED, path, "--motion", path)["storeys"][0]["x"]
    true = np.abs(twice.drift_ratio[0, 0, count:]).max()
    assert found["peak_drift_ratio"] == pytest.approx(true, rel=0.2)
    (tmp_path / "one.csv").write_text(
        "time [s],a [gal]\n" + "".join(f"{n / 100},{800 * a}\n" for n, a in enumerate(motion[0]))
    )
    flags = ["--motion", tmp_path / "one.csv", "--report", tmp_path / "r.html"]
    printed = " ".join(yure("outlook", SCORED, path, *flags).stdout.split())
    report = (tmp_path / "r.html").read_text()
    assert "twice as far" in report
    assert "stays under the drift" not in report
    assert "y: this motion drives the house more than twice as far" in printed
    assert "--motion" in yure.refuses("outlook", SCORED, path)
