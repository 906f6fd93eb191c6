"""Time steps of masses joined by members that may yield: one house, or many at once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from yure.arrays import Floats

_STOP_EVERY = 3  # steps; looking costs a fifth of one


def leapfrog(
    force_n: Callable[[Floats, Floats], Floats],
    force_to_accel: Floats,
    pushes_m_s2: Iterable[Floats],
    step_s: float,
    start_m: Floats,
    stop_m: Floats | None = None,
) -> Iterator[tuple[Floats, Floats]]:
    """The members' deformation and force at each push, from rest at `start_m` (..., member).

    Central differences (Chopra, Dynamics of Structures, section 5.3), taken in the deformations:
    their acceleration is `force @ force_to_accel + push`. `force_n` is called once a step, with
    the deformation and its rate. A member goes no further out once it is past `stop_m`, which
    suits only members that can move independently, as storeys do.
    """
    deformed_m = start_m
    move_m, kick_m = np.zeros((2, *start_m.shape))
    for step, push in enumerate(pushes_m_s2):
        # The last move is half a step old; half the last kick brings it up to date.
        force = force_n(deformed_m, (move_m + 0.5 * kick_m) / step_s)
        yield deformed_m, force
        if stop_m is not None and step % _STOP_EVERY == 0:
            move_m[(np.abs(deformed_m) > stop_m) & (deformed_m * move_m > 0)] = 0
        kick_m = (force @ force_to_accel + push) * step_s**2
        move_m += kick_m
        deformed_m = deformed_m + move_m
