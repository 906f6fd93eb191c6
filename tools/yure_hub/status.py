"""What the hub can say of a house, worst first."""

from enum import IntEnum

# JMA 5-lower, where wooden houses begin to be damaged.
HARD_INTENSITY = 4.5


class Status(IntEnum):
    """The numbers are stored, and sort the lists."""

    red = 10
    silent = 20  # not heard from since its neighbours shook hard
    yellow = 30
    unknown = 40
    unreported = 50  # neighbours shook hard; its node is alive, or was off line long before
    green = 60
    quiet = 70  # no earthquake yet
