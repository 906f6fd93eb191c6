"""When a node may not be updated."""

from collections.abc import Iterable

from yure.link.releases import Hindrance
from yure.model.facts import Finding
from yure.model.services import PowerStatus

DAY_S = 86400.0
_STRONG_INTENSITY = 3.5  # where JMA's class 4 begins
_SWARM = 10  # a node keeps few harmless findings, so the main shock may have been pushed out


def hindrance(
    busy: bool, supplies: Iterable[PowerStatus | None], findings: Iterable[Finding], now_s: float
) -> Hindrance | None:
    """`now_s` is on the findings' clock, which never runs back."""
    if busy:
        return "event"
    recent = [finding for finding in findings if now_s - finding.utc_s < DAY_S]
    if len(recent) >= _SWARM or any(map(_may_be_strong, recent)):
        return "shaken"
    return "battery" if any(power and power.mains is False for power in supplies) else None


def _may_be_strong(finding: Finding) -> bool:
    if finding.peak_missed or finding.status in ("red", "yellow"):
        return True
    if finding.jma_intensity is None:
        return finding.status not in ("green", "quiet")
    return finding.jma_intensity >= _STRONG_INTENSITY
