"""Mains and battery, as Linux tells them (Documentation/ABI/testing/sysfs-class-power)."""

from dataclasses import dataclass
from pathlib import Path

from yure_hal.board import attribute

_MAINS_BY_STATUS = {"Discharging": False, "Charging": True, "Full": True, "Not charging": True}


@dataclass(frozen=True)
class Supply:
    mains: bool | None = None
    charge_ratio: float | None = None


def read_supply(system: Path = Path("/sys")) -> Supply:
    online, statuses, charges = [], [], []
    for supply in system.glob("class/power_supply/*"):
        if attribute(supply / "scope") == "Device":  # such as a wireless mouse
            continue
        if attribute(supply / "type") not in ("Battery", "UPS"):
            if (word := attribute(supply / "online") or "").isdecimal():
                online.append(word != "0")
        elif attribute(supply / "present") != "0":
            if (status := attribute(supply / "status")) in _MAINS_BY_STATUS:
                statuses.append(_MAINS_BY_STATUS[status])
            if (percent := attribute(supply / "capacity") or "").isdecimal():
                charges.append(min(int(percent), 100) / 100)  # a MAX17040 reads past 100
    # A charger's own word comes first: a gauge may guess its status from the voltage.
    told = online or statuses
    return Supply(any(told) if told else None, max(charges, default=None))
