"""The status rule alone: its table, and the properties that hold for any facts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yure.model.facts import Finding, Inspection, Unwatched
from yure.verdict.status import answerable, assess

VERDICTS = ("red", "yellow", "unknown", "green")


def event(name, status, at_s, revision=0, intensity=5.0, known_s=None, **more):
    return Finding(name, status, at_s, known_s or at_s, revision, intensity, **more)


def visited(facts, finding, at_s, name="visit"):
    return [*facts, Inspection(name, finding, at_s, answers=answerable(facts, at_s))]


RED, GREEN = event("main", "red", 10), event("after", "green", 20)
TABLE = {
    "nothing": ([], "quiet"),
    "a green": ([GREEN], "green"),
    "an aftershock clears no red": ([RED, GREEN], "red"),
    "nor a strong unknown": ([event("main", "unknown", 10), GREEN], "unknown"),
    "nor one seen only in its coda": (
        [event("main", "unknown", 10, intensity=3, peak_missed=True), GREEN],
        "unknown",
    ),
    "but a weak one": ([event("main", "unknown", 10, intensity=3), GREEN], "green"),
    "a weak unknown ends a green": ([GREEN, event("last", "unknown", 30, intensity=3)], "unknown"),
    "no revision takes back a red": ([RED, event("main", "green", 10, 1)], "red"),
    "a green revision takes back a yellow": (
        [event("main", "yellow", 10), event("main", "green", 10, 1)],
        "green",
    ),
    "an unknown one does not": (
        [event("main", "yellow", 10), event("main", "unknown", 10, 1)],
        "yellow",
    ),
    "time not watched ends a green": ([GREEN, Unwatched(30, 40)], "quiet"),
    "but not a later one": ([Unwatched(5, 15), GREEN], "green"),
    "unless it lasts": ([Unwatched(5), GREEN], "quiet"),
    "and no red": ([RED, Unwatched(30, 40)], "red"),
    "the finding becomes the status": (visited([RED], "yellow", 15), "yellow"),
    "and no aftershock lifts it": ([*visited([RED], "yellow", 15), GREEN], "yellow"),
    "a later visit does": (visited(visited([RED], "red", 15), "green", 16, "again"), "green"),
    "a visit before the shock": (visited([RED], "green", 5), "red"),
    "news that the inspector lacked": (
        visited([event("main", "red", 10, known_s=50)], "green", 15),
        "red",
    ),
    "a worse revision reopens the case": (
        [*visited([event("main", "unknown", 10)], "green", 15), event("main", "red", 10, 1)],
        "red",
    ),
    "a withdrawn inspection": (
        [*visited([RED], "green", 15), Inspection("visit", "green", 15, withdrawn=True)],
        "red",
    ),
}


@pytest.mark.parametrize(("facts", "expected"), TABLE.values(), ids=TABLE)
def test_the_table(facts, expected):
    assert assess(facts).status == expected


@pytest.mark.parametrize(("intensity", "leave"), [(5.4, False), (5.5, True)])
def test_an_unknown_after_six_lower_is_a_reason_to_leave(intensity, leave):
    assert assess([event("main", "unknown", 10, intensity=intensity)]).must_leave == leave


names, times = st.sampled_from("abc"), st.integers(0, 5).map(float)
statuses = st.sampled_from([*VERDICTS, "silent", "unreported"])
findings = st.builds(
    Finding,
    *(names, statuses, times, times, st.integers(0, 2)),
    *(st.sampled_from([None, 2.0, 6.0]), st.booleans()),
)
gaps = st.builds(Unwatched, times, st.none() | times)
inspections = st.builds(
    Inspection,
    *(names, st.sampled_from(VERDICTS), times),
    answers=st.dictionaries(names, statuses),
    withdrawn=st.booleans(),
)
any_facts = st.lists(findings | gaps | inspections, max_size=8)
quick = settings(deadline=None, max_examples=200)


@quick
@given(any_facts, st.randoms())
def test_order_and_repeats_change_nothing(facts, random):
    again = facts + random.sample(facts, len(facts) // 2)
    random.shuffle(again)
    assert assess(again) == assess(facts)


@quick
@given(any_facts, times)
def test_a_house_that_is_not_watched_is_not_green(facts, since_s):
    assert assess([*facts, Unwatched(since_s)]).status != "green"


@quick
@given(any_facts, gaps, st.builds(event, st.just("new"), st.just("unknown"), times))
def test_missing_evidence_never_makes_a_house_green(facts, gap, unknown):
    assert assess([*facts, unknown]).status != "green"
    assert assess(facts).status == "green" or assess([*facts, gap]).status != "green"


@quick
@given(any_facts, st.lists(findings | gaps, max_size=8))
def test_nothing_but_an_inspection_lifts_a_red(facts, more):
    assert assess(facts).status != "red" or assess(facts + more).status == "red"
