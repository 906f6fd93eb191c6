"""What follows from readings of the power supply. Nothing here reads or does anything."""

from collections.abc import Iterator

from yure.model.services import PowerStatus
from yure.wording.notes import Note, note
from yure_hal.power_supply import Supply

_LOW_RATIO = 0.3
_STOP_RATIO = 0.08
_STOP_IN_EVENT_RATIO = 0.04  # an earthquake is worth half of the reserve
_STEADY_S = 20.0  # a gauge dips under load, and the mains flicker as they return


class Outages:
    def __init__(self) -> None:
        self._lost_s: float | None = None
        self._outage_s = 0.0

    def status(self, supply: Supply, now_s: float) -> PowerStatus | None:
        """None on a board that tells nothing."""
        if supply.mains is False:
            self._lost_s = now_s if self._lost_s is None else self._lost_s
            self._outage_s = now_s - self._lost_s
        elif supply.mains:
            self._lost_s = None
        if supply == Supply():
            return None
        return PowerStatus(supply.mains, supply.charge_ratio, self._outage_s)


class Reserve:
    """Says when the node must be stopped, so that an empty battery finds nothing half written.

    The Pi is not halted. With charge left when the mains return, it would then stay off for good.
    """

    def __init__(self, stopped: bool = False) -> None:
        self._stopped = stopped
        self._due_since_s: float | None = None

    def stops_node(self, supply: Supply, busy: bool, now_s: float) -> bool:
        # Only a known outage counts: a gauge without cells reads 0 for ever.
        if self._stopped:
            due = supply.mains is not False
        else:
            limit = _STOP_IN_EVENT_RATIO if busy else _STOP_RATIO
            charge = supply.charge_ratio
            due = supply.mains is False and charge is not None and charge <= limit
        if not due:
            self._due_since_s = None
        elif self._due_since_s is None:
            self._due_since_s = now_s
        elif now_s - self._due_since_s >= _STEADY_S:
            self._stopped, self._due_since_s = not self._stopped, None
        return self._stopped


def power_problems(power: PowerStatus | None, node: str) -> Iterator[Note]:
    if power and power.mains is False:
        yield note("power.on_battery", node=node)
    if power and power.charge_ratio is not None and power.charge_ratio < _LOW_RATIO:
        yield note("power.low", node=node, percent=round(100 * power.charge_ratio))
