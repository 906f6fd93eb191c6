"""The chaos degree and the scores of Okada et al., against theory and the paper's own figures."""

import re

import numpy as np
import pytest

from support import tremor
from yure.analysis.ambient import screening
from yure.analysis.ambient.chaos import chaos_degree, correlation_dimensions, saturation
from yure.analysis.ambient.measure import measure
from yure.analysis.ambient.result import Chaos
from yure.analysis.capacity.score import band, eccentricity_factor
from yure.analysis.capacity.wall_quantity import from_wall_area

STEPS = np.arange(2500)


def lorenz():
    x, y, z, path = 1.0, 1.0, 20.0, []
    for _ in range(130_000):
        x, y, z = (
            x + 0.02 * (y - x),
            y + 0.002 * (x * (28 - z) - y),
            z + 0.002 * (x * y - 8 / 3 * z),
        )
        path.append(x)
    return np.array(path[5000::50])


@pytest.mark.parametrize(
    ("make", "delay", "dimension"),
    [
        (lambda: np.sin(0.27 * STEPS), 6, 1.0),
        (lambda: np.sin(0.27 * STEPS) + np.sin(0.27 * np.pi / 1.9 * STEPS), 5, 2.0),
        (lorenz, 1, 2.05),  # Grassberger and Procaccia, 1983
    ],
    ids=["sine", "torus", "lorenz"],
)
def test_correlation_dimension(make, delay, dimension):
    found = correlation_dimensions(make(), delay, 7, apart=10)
    # At the radii that 5 s allow, a torus's curvature adds a tenth.
    assert found[4:] == pytest.approx([dimension] * 3, rel=0.12)


def test_noise_fills_each_dimension():
    noise = np.random.default_rng(0).standard_normal(1500)
    assert correlation_dimensions(noise, 1, 3) == pytest.approx([1, 2, 3], rel=0.08)


def test_saturation_finds_the_limit_of_the_papers_curve():
    assert saturation(10.78 * (1 - np.exp(-np.arange(1, 31) / 10.78))) == pytest.approx(
        10.78, 0.005
    )


def test_short_periods_raise_the_plain_degree_but_not_the_filtered_ones():
    random, windows = np.random.default_rng(0), [slice(2000, 2500)]
    sway = tremor.tremor(4, 0.02, duration_s=60)[2]
    rattle = sway.std() * tremor.coloured(random, 6000, lambda f: f > 25)
    calm, rattling = (chaos_degree(values, 100, windows, 0.25) for values in (sway, sway + rattle))
    assert rattling.plain > 2 * calm.plain
    assert (rattling.filtered, rattling.around_mode) == pytest.approx(
        (calm.filtered, calm.around_mode), 0.05
    )


def test_regressions_7_to_10_by_hand():
    scores = screening.two_storey_scores(0.2, Chaos(plain=9, filtered=5, around_mode=3))
    assert [each.score for each in scores] == pytest.approx([0.999, 1.1455, 1.0335, 1.1215])
    assert all(each.scatter > 0.3 for each in scores)


@pytest.mark.parametrize(
    ("storeys", "structure", "count"), [(2, "wood", 4), (3, "wood", 0), (2, "rc", 0)]
)
def test_a_score_is_estimated_only_for_houses_like_the_papers(storeys, structure, count):
    record = tremor.record(tremor.tremor(4, 0.03, duration_s=120))
    found = measure(tremor.house(storeys=storeys, structure=structure), record).result.axes["x"]
    assert found.period_s == pytest.approx(0.25, rel=0.04)
    assert len(found.estimated_scores) == count


@pytest.fixture(scope="module")
def paper(shared):
    return next((shared / "papers").glob("004_*")).read_text(encoding="utf-8")


def table(paper, pattern):
    return np.array(re.findall(pattern, paper, re.MULTILINE), dtype=object)


@pytest.fixture(scope="module")
def appendix(paper):
    """Per house, direction (y, x), storey (2, 1): Q, Fs, Feq, Fef, Qd, Qr, score; and the band."""
    number = r"\t([\d.]+)"
    factors = table(paper, rf"^\d階\t[^\t]*{number * 5}$").astype(float)
    scores = table(paper, rf"^\d階\t[^\t]*{number * 3}\t(\S*倒壊\S*)$")
    return np.hstack([factors, scores[:, [0, 2]].astype(float)]).reshape(27, 2, 2, 7), scores[:, 3]


def test_the_27_houses_bound_the_scatter_and_centre_the_regressions(paper, appendix):
    old = table(paper, r"^\d+\t\S+\t\S+\t\d{4}\t([\d.]+)\t([\d.]+)\t").astype(float).ravel()
    new = appendix[0][..., 6].min(axis=2).ravel()
    assert len(old) == len(new) == 54
    # The period alone explains 16 % and 37 % of their variance.
    assert old.std(ddof=1) * np.sqrt(1 - 0.16) == pytest.approx(screening.SCATTER_1985, abs=0.006)
    assert new.std(ddof=1) * np.sqrt(1 - 0.37) == pytest.approx(screening.SCATTER_2004, abs=0.006)
    # The paper gives the periods of only its first and last house, both along y. With our chaos
    # degrees of a house of that period, the regressions should come near their scores.
    for house, period_s in ((0, 0.20), (26, 0.27)):
        record = tremor.record(tremor.tremor(1 / period_s, 0.03, house, 120))
        by_1985, by_2004, *_ = measure(tremor.house(), record).result.axes["x"].estimated_scores
        assert by_1985.score == pytest.approx(old[2 * house + 1], abs=by_1985.scatter)
        assert by_2004.score == pytest.approx(new[2 * house], abs=by_2004.scatter)


def test_the_27_houses_have_our_factors_and_bands(appendix):
    strength, fs, twist, _, capacity, demand, _ = appendix[0].reshape(-1, 7).T
    ours = [eccentricity_factor(0.3 * (1 / each - 0.5), 0.93) for each in twist]
    assert strength * fs * ours == pytest.approx(capacity, rel=0.016)  # two rounded factors
    names = {
        "倒壊しない": "will_not_collapse",
        "一応倒壊しない": "probably_not",
        "倒壊する可能性がある": "may_collapse",
        "倒壊する可能性が高い": "likely_collapse",
    }
    assert [band(score) for score in capacity / demand] == [names[name] for name in appendix[1]]


def test_wall_quantity_against_the_house_that_was_taken_apart(paper):
    cases = table(paper, r"^Case\d\t([\d.]+)(?:\t[\d.]+){4}\t([\d.]+)\t").astype(float)
    measured_hz = table(paper, r"^case \d(?:\t[\d.]+){12}\t([\d.]+)$").astype(float)
    found = [from_wall_area(area_m2) for area_m2 in cases[:, 1]]
    assert [each.frequency_hz for each in found] == pytest.approx(measured_hz, rel=0.07)
    # The first two still have the light walls that the method of 1985 does not count.
    assert [each.score for each in found[2:]] == pytest.approx(cases[2:, 0], abs=0.03)
    from_hz = [screening.one_storey_score(f).score for f in measured_hz[2:]]
    assert from_hz == pytest.approx(cases[2:, 0], abs=0.1)
