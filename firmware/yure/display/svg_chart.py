"""Lays out small line charts for chart.html. Matplotlib is too slow for a server's threads."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 346, 10, 172

Point = tuple[float, float]
Ticks = list[tuple[float, str]]


class Series(NamedTuple):
    style: str  # CSS classes; "dots" and "line" say what is drawn
    points: Sequence[Point]


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    x_ticks: Ticks
    y_ticks: Ticks
    frame: tuple[int, int, int, int] = (_LEFT, _RIGHT, _TOP, _BOTTOM)


def round_step(least: float) -> float:
    """The smallest 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)


def ticks(low: float, high: float, most: int) -> list[float]:
    step = round_step((high - low) / (most + 1))
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def chart(
    title: str,
    labels: tuple[str, str],
    series: Iterable[Series],
    x_ticks: Ticks | None = None,
    from_zero: bool = False,
) -> Chart | None:
    """None if there is nothing to draw. Values that no house can have are left out."""
    kept = [
        Series(style, [(x, y) for x, y in points if abs(x) < 1e15 and abs(y) < 1e15])
        for style, points in series
    ]
    points = [point for line in kept for point in line.points]
    if not points:
        return None
    x_range = _range([x for x, _ in points], 1e-6)
    y_range = _range([y for _, y in points] + [0.0] * from_zero, 0.02)

    def x_at(value: float) -> float:
        return _at(value, x_range, _LEFT, _RIGHT)

    def y_at(value: float) -> float:
        return _at(value, y_range, _BOTTOM, _TOP)

    x_ticks = x_ticks or [(value, f"{value:g}") for value in ticks(*x_range, 6)]
    return Chart(
        title,
        *labels,
        [
            Series(style, [(x_at(x), y_at(y)) for x, y in points])
            for style, points in kept
            if points
        ],
        [(x_at(value), label) for value, label in x_ticks if x_range[0] <= value <= x_range[1]],
        [(y_at(value), f"{value:g}") for value in ticks(*y_range, 5)],
    )


def _range(values: list[float], least_ratio: float) -> Point:
    low, high = min(values), max(values)
    margin = max(0.07 * (high - low), least_ratio * max(abs(low), abs(high)), 1e-9)
    return low - margin, high + margin


def _at(value: float, limits: Point, start: int, end: int) -> float:
    return round(start + (end - start) * (value - limits[0]) / (limits[1] - limits[0]), 1)
