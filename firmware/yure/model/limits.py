"""Where yellow and red begin. docs/verdict.md gives the source of each."""

import msgspec

from yure.model.house import House
from yure.model.result import AppliedLimits

# A loss of 1.0 is never reached: slack joints are soft in small cycles long before a house is
# in danger, so lost stiffness alone gives no red.
_BY_STRUCTURE = {
    "wood": AppliedLimits(1 / 120, 1 / 30, 1 / 60, 1 / 20, 0.8, 1.0),
    "traditional-wood": AppliedLimits(1 / 120, 1 / 15, 1 / 60, 1 / 20, 0.8, 1.0),
    "rc": AppliedLimits(1 / 200, 1 / 75, 1 / 60, 1 / 30, 0.6, 1.0),
    "steel": AppliedLimits(1 / 200, 1 / 75, 1 / 200, 1 / 50, 0.3, 1.0),
}


def limits_for(house: House) -> AppliedLimits:
    given = msgspec.structs.asdict(house.limits)
    overrides = {name: value for name, value in given.items() if value is not None}
    limits = msgspec.structs.replace(_BY_STRUCTURE[house.structure], **overrides)
    wall_ratio = min(limits.wall_loss_yellow_ratio, limits.stiffness_loss_yellow_ratio)
    wall_ratio = house.limits.stiffness_loss_yellow_ratio or wall_ratio
    return msgspec.structs.replace(limits, wall_loss_yellow_ratio=wall_ratio)
