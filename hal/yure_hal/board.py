"""The Raspberry Pi's own supply and temperature. None means that the board cannot tell."""

from pathlib import Path


def under_voltage(system: Path = Path("/sys")) -> bool | None:
    """Whether the supply fell below 4.63 V within the last two seconds."""
    # The Zero range has no detector, though its firmware answers "no" all the same.
    if "Zero" in (attribute(system / "firmware/devicetree/base/model") or ""):
        return None
    for monitor in system.glob("class/hwmon/hwmon*"):
        if attribute(monitor / "name") == "rpi_volt":
            return {"0": False, "1": True}.get(attribute(monitor / "in0_lcrit_alarm") or "")
    return None


def temperature_c(system: Path = Path("/sys")) -> float | None:
    """The processor's temperature."""
    try:
        return int(attribute(system / "class/thermal/thermal_zone0/temp") or "") / 1000
    except ValueError:
        return None


def attribute(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return None
