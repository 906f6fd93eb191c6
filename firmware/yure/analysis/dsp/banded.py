"""A solver for symmetric band matrices, in numpy alone.

Importing scipy.linalg takes 26 MB, which puts the analysis of a house with a plan over its 80 MB,
and a small board needs seconds for it just when the first verdict is due.
"""

from functools import lru_cache

import numpy as np

from yure.arrays import Floats, Ints

_BLOCK = 20
_DENSE = 112  # up to this size, one dense solution is quicker


def solve_banded(bands: Floats, right: Floats) -> tuple[Floats, float]:
    """Solution and log-determinant; `bands[j, i]` is the entry (i, i + j).

    The matrix must be positive definite. Thin separators cut it into blocks that do not touch,
    which are solved all at once. That leaves a smaller band matrix, so the cost is linear.
    """
    width, size = len(bands) - 1, bands.shape[1]
    if size <= _DENSE:
        dense = _spread(bands[None], size)[0]
        return np.linalg.solve(dense, right), float(np.linalg.slogdet(dense)[1])
    step = max(_BLOCK, 4 * width)
    count, inner = -(-size // step), slice(width, step)
    # Each piece is a separator, a block, and the next separator, whose own entries come later.
    padded = np.zeros((width + 1, count * step))
    padded[0] = 1
    padded[:, :size] = bands
    pieces = _spread(padded.reshape(width + 1, count, step).transpose(1, 0, 2), step + width)
    loads = np.zeros((count * step, right.shape[1]))
    loads[:size] = right
    loads = loads.reshape(count, step, -1)
    edges = [*range(width), *range(step, step + width)]
    links = pieces[:, inner, edges]
    blocks = pieces[:, inner, inner]
    solved = np.linalg.solve(blocks, np.concatenate([links, loads[:, inner]], axis=2))
    carried = links.transpose(0, 2, 1) @ solved
    separators, log_determinant = _solve_separators(
        pieces[:, :width, :width],
        carried[..., : 2 * width],
        loads[:, :width],
        carried[..., 2 * width :],
    )
    around = np.concatenate([separators[:-1], separators[1:]], axis=1)
    loads[:, :width] = separators[:-1]
    loads[:, inner] = solved[..., 2 * width :] - solved[..., : 2 * width] @ around
    log_determinant += float(np.linalg.slogdet(blocks)[1].sum())
    return loads.reshape(count * step, -1)[:size], log_determinant


def _solve_separators(
    own: Floats, carried: Floats, loads: Floats, carried_loads: Floats
) -> tuple[Floats, float]:
    """The Schur complement's solution, (separator, row, column), with zeros for one more."""
    count, width = own.shape[:2]
    rows = np.zeros((count, width, 3 * width))
    rows[..., : 2 * width] = -carried[:, :width]
    rows[..., :width] += own
    rows[1:, :, :width] -= carried[:-1, width:, width:]
    rows[-1, :, width:] = 0
    right = loads - carried_loads[:, :width]
    right[1:] -= carried_loads[:-1, width:]
    row, column = _places(2 * width, width)
    bands = rows[:, row, column].transpose(1, 0, 2).reshape(2 * width, -1)
    solution, log_determinant = solve_banded(bands, right.reshape(count * width, -1))
    return np.concatenate([solution.reshape(right.shape), 0 * right[:1]]), log_determinant


def _spread(bands: Floats, size: int) -> Floats:
    """Each of a stack of (band, row) as a full symmetric matrix, cut to `size`."""
    count, depth, rows = bands.shape
    full = np.zeros((count, rows + depth, rows + depth))
    row, column = _places(depth, rows)
    full[:, row, column] = full[:, column, row] = bands
    return full[:, :size, :size]


@lru_cache
def _places(depth: int, rows: int) -> tuple[Ints, Ints]:
    row = np.tile(np.arange(rows), (depth, 1))
    return row, row + np.arange(depth)[:, None]
