"""The [plan] table of house.toml: where the wall lines are."""

from typing import Literal

from yure.settings import Settings


class Plan(Settings, frozen=True):
    x_lines_m: tuple[float, ...]  # x of each wall line that resists y
    y_lines_m: tuple[float, ...]  # y of each wall line that resists x
    floor: Literal["rigid", "flexible"] = "rigid"
