"""What can be wrong with a node. The bits are stored, and counted by triggers."""

from enum import IntFlag
from typing import Any

from sqlalchemy import Row

from yure.link.link import HEARTBEAT_S

OFF_LINE_S = 3 * HEARTBEAT_S


class Trouble(IntFlag):
    off_line = 1
    faulty = 2
    missing = 4
    changed = 8
    revoked = 16


def troubles_of(node: Row[Any]) -> int:
    """The row has the house's `frequency_change_ratio` too."""
    if node.revoked_s is not None:
        return Trouble.revoked.value
    return (
        Trouble.off_line.value * (node.missed_s is not None)
        + Trouble.faulty.value * bool(node.has_problems)
        + Trouble.missing.value * (node.missing is not None)
        + Trouble.changed.value * (node.frequency_change_ratio is not None)
    )
