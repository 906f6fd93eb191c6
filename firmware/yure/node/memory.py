"""Keeps the C library from holding on to memory that an event has used. Only glibc needs it."""

import contextlib
import ctypes

_M_ARENA_MAX = -8


def share_arenas() -> None:
    """Before threads start. Each would otherwise keep the most that it has ever needed."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
