"""Has a node shown that it outlives the mains? The installer pulls its plug to find out."""

from yure.model.services import PowerStatus
from yure.node.checks.outcome import Check, State
from yure.wording.notes import note

_TEST_S = 10


def check_battery(node: str, power: PowerStatus | None) -> Check:
    state: State
    if power is None or power.mains is None:
        state, code = "warn", "unseen"
    elif not power.mains:
        state, code = "fail", "unplugged"
    elif power.outage_s < _TEST_S:
        state, code = "fail", "untested"
    else:
        return Check("board", node, "pass", note("power.tested", seconds=power.outage_s))
    return Check("board", node, state, note(f"power.{code}"), note(f"power.{code}_remedy"))
