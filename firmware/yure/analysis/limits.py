"""Where yellow and red begin. docs/verdict.md gives the source of each."""

import msgspec

from yure.house import House
from yure.result import AppliedLimits

_BY_STRUCTURE = {
    "wood": AppliedLimits(1 / 120, 1 / 30, 1 / 120, 1 / 20, 0.6, 0.9),
    "traditional-wood": AppliedLimits(1 / 120, 1 / 15, 1 / 120, 1 / 20, 0.6, 0.9),
    "rc": AppliedLimits(1 / 200, 1 / 75, 1 / 200, 1 / 30, 0.5, 0.8),
    "steel": AppliedLimits(1 / 200, 1 / 75, 1 / 200, 1 / 50, 0.3, 0.6),
}


def limits_for(house: House) -> AppliedLimits:
    given = msgspec.structs.asdict(house.limits)
    overrides = {name: value for name, value in given.items() if value is not None}
    return msgspec.structs.replace(_BY_STRUCTURE[house.structure], **overrides)
