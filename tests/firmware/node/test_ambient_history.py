"""The flag for a lasting change, over simulated years."""

import msgspec
import numpy as np
import pytest

from support.seasons import DAY_S, START_S, nights
from yure.model.ambient_status import AmbientStatus
from yure.node.monitor.ambient_history import History, Point


def watch(points, every=1):
    """The trend after each night."""
    history, trends = History(), {}
    for day, point in points:
        history = history.with_point("x", point)
        if day % every == 0:
            trends[day] = history.trend("x")
    return trends


def flagged(trends):
    return [day for day, trend in trends.items() if trend.change_ratio is not None]


@pytest.mark.parametrize("seed", range(3))
def test_a_year_of_seasons_raises_no_flag(seed):
    assert flagged(watch(nights(seed))) == []


def test_seasons_raise_no_flag_without_a_thermometer():
    assert flagged(watch(nights(3, thermometer=False))) == []


@pytest.mark.parametrize(("at", "factor"), [(20, 0.95), (130, 0.95), (290, 0.95), (200, 1.05)])
def test_a_step_of_five_per_cent_is_flagged_within_a_week_and_stays(at, factor):
    trends = watch(nights(at, change=lambda day: factor if day >= at else 1))
    days = flagged(trends)
    assert at <= days[0] < at + 7
    assert days == [day for day in trends if day >= days[0]]
    last = trends[days[-1]]
    assert last.change_ratio == pytest.approx(factor - 1, abs=0.015)
    assert abs(last.changed_utc_s - START_S - at * DAY_S) <= 2 * DAY_S
    assert last.baseline_hz == pytest.approx(5.0, rel=0.02)


def test_temperature_is_regressed_out():
    year = [point for _, point in nights(5)]
    history = History()
    for point in year:
        history = history.with_point("x", point)
    corrected_hz = [
        history.with_point("x", msgspec.structs.replace(p, utc_s=year[-1].utc_s + 1))
        .trend("x")
        .corrected_hz
        for p in year[::6]
    ]
    raw, left = (
        np.subtract(*np.quantile(v, [0.9, 0.1])) / 5
        for v in ([p.frequency_hz for p in year], corrected_hz)
    )
    assert raw > 0.07
    assert left < 0.025


def test_the_flag_clears_when_the_snow_has_gone():
    trends = watch(nights(6, 150, lambda day: 0.93 if 60 <= day < 90 else 1))
    days = flagged(trends)
    assert 60 <= days[0] < 67
    assert 90 <= days[-1] < 97


def test_a_retrofit_does_not_hide_later_damage():
    trends = watch(nights(7, 200, lambda day: 1.1 if 40 <= day < 150 else 1))
    assert [*trends.values()][-1].change_ratio == pytest.approx(1 / 1.1 - 1, abs=0.015)


def test_slow_decay_is_flagged_against_the_first_year():
    points = [
        (day, p) for day, p in nights(8, 1100, lambda day: 1 - 0.025 * day / 365) if day % 3 == 0
    ]
    trends = watch(points, every=30)
    assert 400 < flagged(trends)[0] < 850
    assert [*trends.values()][-1].change_ratio < -0.04


def test_small_earthquakes_have_their_own_baseline():
    def quake(day, frequency_hz, pga_m_s2):
        softer = 1 - 0.02 * np.log(pga_m_s2 / 0.05)
        return Point(START_S + day * DAY_S, "earthquake", frequency_hz * softer, pga_m_s2)

    history, random = History(), np.random.default_rng(0)
    for _, point in nights(9, 20):
        history = history.with_point("x", point)
    for day in range(10, 400, 15):
        history = history.with_point("x", quake(day, 4.5, random.uniform(0.03, 0.4)))
        assert history.trend("x").change_ratio is None
    for day in range(400, 460, 15):
        history = history.with_point("x", quake(day, 4.5 * 0.92, random.uniform(0.03, 0.4)))
    trend = history.trend("x")
    assert (trend.source, trend.change_ratio) == ("earthquake", pytest.approx(-0.08, abs=0.015))
    (sentence,) = AmbientStatus(trend.utc_s, x=trend).notes()
    assert "along x has fallen by" in sentence.text()
    assert "低下" in sentence.text("ja")
