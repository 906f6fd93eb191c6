"""A solver for symmetric band matrices in numpy alone: importing scipy's costs a Pi seconds."""

from functools import cache

import numpy as np

from yure.arrays import Floats, Ints

_BLOCK = 24


def solve_banded(bands: Floats, right: Floats) -> tuple[Floats, float]:
    """Solution and log-determinant, where `bands[j, i]` is the entry (i, i + j).

    The matrix must be positive definite. Eliminating block by block keeps the cost linear.
    """
    width, size = len(bands) - 1, bands.shape[1]
    count = -(-size // _BLOCK)
    padded = np.zeros((width + 1, count * _BLOCK))
    padded[0] = 1
    padded[:, :size] = bands
    rows, columns = _places(width)
    upper = np.zeros((count, _BLOCK, _BLOCK + width))
    upper[:, rows, columns] = padded.reshape(width + 1, count, _BLOCK).transpose(1, 0, 2)
    diagonal = np.triu(upper[..., :_BLOCK], 1).transpose(0, 2, 1) + upper[..., :_BLOCK]
    # Each block solves for its link to the next one and for the right-hand sides together.
    work = np.zeros((count * _BLOCK, width + right.shape[1]))
    work[:size, width:] = right
    work = work.reshape(count, _BLOCK, -1)
    work[..., :width] = upper[..., _BLOCK:]
    for index in range(count):
        if index:
            carried = upper[index - 1, -width:, _BLOCK:].T @ work[index - 1, -width:]
            diagonal[index, :width, :width] -= carried[:, :width]
            work[index, :width, width:] -= carried[:, width:]
        work[index] = np.linalg.solve(diagonal[index], work[index])
    solution = work[..., width:]
    for index in range(count - 2, -1, -1):
        solution[index] -= work[index, :, :width] @ solution[index + 1, :width]
    log_determinant = float(np.linalg.slogdet(diagonal)[1].sum())
    return solution.reshape(count * _BLOCK, -1)[:size], log_determinant


@cache
def _places(width: int) -> tuple[Ints, Ints]:
    rows = np.tile(np.arange(_BLOCK), (width + 1, 1))
    return rows, rows + np.arange(width + 1)[:, None]
