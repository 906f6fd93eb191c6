"""How hard, and when, the ground shook at each house, as far as its neighbours can tell."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from yure.verdict.status import HARD_INTENSITY
from yure_hub.store.cells import NOWHERE
from yure_hub.store.sets import Floats

Cells: TypeAlias = NDArray[np.int64]  # rows, columns
Mask: TypeAlias = NDArray[np.bool_]

# Neighbours live in 3 by 3 blocks of so many cells: squares of about 3, 10, 30 and 100 km.
SCALES = (2, 6, 20, 60)
COVER_S = 10.0  # a record tells of a shock only if it goes on this long past the onset
MILDER_INTENSITY = 1.5  # more than soil makes between neighbours
_SITE_INTENSITY = 0.5  # what it commonly makes
_QUORUM = 3
_ROW = 2**20


class Witnesses(NamedTuple):
    """The houses that measured an intensity."""

    cells: Cells
    intensity: Floats
    sound: Mask  # a whole record that was judged, which a handled sensor does not give
    hard_s: Floats  # NaN if it shook mildly, or has no clock
    end_s: Floats


class NeighbourShaking(NamedTuple):
    """At each house. Where the neighbours did not shake hard, the intensity is NaN."""

    intensity: Floats  # the mean of those that did
    witnesses: Floats  # how many did
    sound: Floats  # and how many of those have a sound record
    onset_s: Floats  # of the last hard shock; NaN without clocks
    end_s: Floats  # of their records
    scale: Floats  # at which they were found


def shaking_at(cells: Cells, witnesses: Witnesses) -> NeighbourShaking:
    """The nearest neighbours decide, by the upper end of their intensities (mean plus deviation).

    One or two that read just under the limit decide nothing. Nor does a mild record that is
    unsound, or that ended before the hard shaking around it began.
    """
    places, place_of = distinct(cells)
    hard = witnesses.intensity >= HARD_INTENSITY
    homes, home_of = distinct(witnesses.cells)
    onset_s = _onsets_s(homes, witnesses)[home_of]
    counts = hard | (witnesses.sound & ~(witnesses.end_s < onset_s + COVER_S))
    intensity, ended = witnesses.intensity, hard & ~np.isnan(witnesses.end_s)
    values = [counts, counts * intensity, counts * intensity**2, hard, hard * intensity]
    values += [hard & witnesses.sound, ended, np.where(ended, witnesses.end_s, 0.0)]
    found = np.full((5, places.shape[1]), np.nan)
    undecided = np.ones(places.shape[1], bool)
    for scale, sums in neighbourhood_sums(places, witnesses.cells, np.array(values, float)):
        count, total, squares, hard_count, hard_total, sound, ends, end_total_s = sums
        upper = _upper_end(count, total, squares).round(2)
        shook = undecided & (hard_count > 0) & (upper >= HARD_INTENSITY)
        means = _ratio(hard_total, hard_count), _ratio(end_total_s, ends)
        found[:, shook] = np.array([*means, hard_count, sound, np.full_like(count, scale)])[
            :, shook
        ]
        undecided &= ~(shook | (count >= _QUORUM) | (upper < HARD_INTENSITY - _SITE_INTENSITY))
    intensity, end_s, count, sound, scales = found[:, place_of]
    return NeighbourShaking(
        intensity, count, sound, _onsets_s(places, witnesses)[place_of], end_s, scales
    )


def distinct(cells: Cells) -> tuple[Cells, NDArray[np.intp]]:
    """The cells that occur, and which of them each house has."""
    _, first, inverse = np.unique(cells[0] * _ROW + cells[1], True, True)
    return cells[:, first], inverse


def neighbourhood_sums(places: Cells, cells: Cells, values: Floats) -> Iterator[tuple[int, Floats]]:
    """At each scale, the sums around each place of the values (one kind to a row) at `cells`.

    Without positions to go by, every house is a neighbour.
    """
    located = cells[0] != NOWHERE
    lost = (places[0] == NOWHERE) | (not located.any())
    for scale in SCALES:
        sums = np.zeros((len(values), places.shape[1]))
        if located.any():
            (row, column), (to_row, to_column) = cells[:, located] // scale, places // scale
            blocks, block_of = np.unique(row * _ROW + column, return_inverse=True)
            totals = np.array([np.bincount(block_of, value[located]) for value in values])
            for up, right in product((-1, 0, 1), repeat=2):
                wanted = (to_row + up) * _ROW + to_column + right
                at = np.searchsorted(blocks, wanted).clip(max=len(blocks) - 1)
                sums += totals[:, at] * (blocks[at] == wanted)
        sums[:, lost] = values.sum(axis=1, keepdims=True)
        yield scale, sums


def _onsets_s(places: Cells, witnesses: Witnesses) -> Floats:
    """The late end of the nearest hard onsets, so that of two shocks the second is meant."""
    timed = ~np.isnan(witnesses.hard_s)
    onsets_s = np.full(places.shape[1], np.nan)
    if timed.any():
        last_s = witnesses.hard_s[timed].max()
        early_s = witnesses.hard_s[timed] - last_s
        values = np.array([np.ones_like(early_s), early_s, early_s**2])
        for _, sums in neighbourhood_sums(places, witnesses.cells[:, timed], values):
            late_s = last_s + np.minimum(_upper_end(*sums), 0.0)
            onsets_s = np.where(np.isnan(onsets_s), late_s, onsets_s)
    return onsets_s


def _upper_end(count: Floats, total: Floats, squares: Floats) -> Floats:
    mean = _ratio(total, count)
    upper: Floats = mean + np.sqrt(np.maximum(_ratio(squares, count) - mean**2, 0.0))
    return upper


def _ratio(total: Floats, count: Floats) -> Floats:
    return total / np.where(count > 0, count, np.nan)
