import pytest

from yure.model.facts import Finding
from yure.model.services import PowerStatus
from yure.node.updates.calm import hindrance

NOW_S = 1e9


def finding(ago_s, intensity, status="green", **fields):
    return Finding("e", status, NOW_S - ago_s, NOW_S, jma_intensity=intensity, **fields)


@pytest.mark.parametrize(
    ("findings", "expected"),
    [
        ([finding(86399, 3.5)], "shaken"),
        ([finding(86401, 6.5, "red")], None),
        ([finding(60, 3.4)], None),
        ([finding(60, 2.0, peak_missed=True)], "shaken"),
        ([finding(60, None, "unknown")], "shaken"),
        ([finding(60, None, "quiet")], None),
        ([finding(60, 1.0)] * 10, "shaken"),
    ],
)
def test_a_day_must_pass_after_what_may_have_been_strong_shaking(findings, expected):
    assert hindrance(False, [None], findings, NOW_S) == expected


def test_an_event_or_any_floor_on_battery_hinders():
    mains, unknown, battery = (PowerStatus(each, 1.0, 0.0) for each in (True, None, False))
    assert hindrance(True, [mains], [], NOW_S) == "event"
    assert hindrance(False, [mains, battery], [], NOW_S) == "battery"
    assert hindrance(False, [mains, unknown], [], NOW_S) is None
