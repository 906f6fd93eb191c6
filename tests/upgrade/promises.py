"""What it means for today's answer to keep the first release's: keys may only be added."""

import pytest

# Sentences for people may be reworded, but none may be lost.
SENTENCES = {"reasons", "warnings"}


def assert_whole(today, first, where=""):
    """Every value is still there, in its place."""
    if isinstance(first, dict):
        assert isinstance(today, dict), where
        for key in first:
            assert key in today, f"{where}/{key} is gone"
            if key in SENTENCES:
                assert len(today[key]) == len(first[key]), f"{where}/{key}"
            else:
                assert_whole(today[key], first[key], f"{where}/{key}")
    elif isinstance(first, list):
        assert isinstance(today, list) and len(today) == len(first), f"{where}: {today} != {first}"
        for index, pair in enumerate(zip(today, first, strict=True)):
            assert_whole(*pair, f"{where}/{index}")
    else:
        expected = pytest.approx(first, rel=1e-9) if isinstance(first, float) else first
        assert today == expected, where


def assert_same_keys(today, first, where=""):
    """For what is computed afresh, and may have been corrected: every key, with its type."""
    if today is None or first is None:
        return
    kinds = {float if type(value) is int else type(value) for value in (today, first)}
    assert len(kinds) == 1, f"{where} was {first!r}, and is {today!r}"
    if isinstance(first, dict):
        for key in first:
            assert key in today, f"{where}/{key} is gone"
            assert_same_keys(today[key], first[key], f"{where}/{key}")
    elif isinstance(first, list):
        for index, pair in enumerate(zip(today, first, strict=False)):
            assert_same_keys(*pair, f"{where}/{index}")


def drifts(result):
    return [storey[axis]["peak_drift_ratio"] for storey in result["storeys"] for axis in "xy"]
