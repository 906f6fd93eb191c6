"""Whether the house's first frequency has fallen across time that was not watched."""

from collections.abc import Mapping

import msgspec
from msgspec.structs import replace

from yure.model.result import Axis
from yure.wording.notes import Note, note

_SEASONS = 0.8  # damp, heat and the error of one small earthquake's estimate stay above this
# A sound timber wall is softer in larger cycles: its secant stiffness at 1/120 is about 0.4 of
# that at 1/1000, so frequency goes with drift to the power of about -0.25.
_SOFTENING = 0.25
_LINEAR_DRIFT = 1 / 2000
_EARTHQUAKE_SHARE = 0.85  # of the frequency in microtremor, at that drift


class _Reading(msgspec.Struct, frozen=True):
    axis: Axis
    frequency_hz: float
    drift_ratio: float  # 0 in microtremor
    watched_since: bool = True

    def expected_hz(self, drift_ratio: float) -> float:
        """The least that the same house would show at another amplitude."""
        ratio = max(self.drift_ratio, _LINEAR_DRIFT) / max(drift_ratio, _LINEAR_DRIFT)
        share = _EARTHQUAKE_SHARE if drift_ratio and not self.drift_ratio else 1.0
        return float(self.frequency_hz * share * min(1.0, ratio) ** _SOFTENING)


class Frequencies(msgspec.Struct, frozen=True):
    """Along each axis, the latest from an earthquake and the latest from microtremor."""

    readings: tuple[_Reading, ...] = ()

    def unwatched(self) -> "Frequencies":
        return Frequencies(tuple(replace(r, watched_since=False) for r in self.readings))

    def fall(self, found_hz: Mapping[Axis, float], drift_ratio: float) -> Note | None:
        for known in self.readings:
            now_hz = found_hz.get(known.axis)
            lowest_hz = _SEASONS * known.expected_hz(drift_ratio)
            if now_hz and not known.watched_since and now_hz < lowest_hz:
                was_hz = known.frequency_hz
                return note("status.frequency_fell", axis=known.axis, was=was_hz, now=now_hz)
        return None

    def followed(self, found_hz: Mapping[Axis, float], drift_ratio: float) -> "Frequencies":
        """Shaking past the linear range may leave a sound house softer, so it outdates the rest."""
        kept = (
            known
            for known in (self.readings if drift_ratio <= 2 * _LINEAR_DRIFT else ())
            if known.axis not in found_hz or bool(known.drift_ratio) != bool(drift_ratio)
        )
        new = (_Reading(axis, hz, drift_ratio) for axis, hz in found_hz.items())
        return Frequencies((*kept, *new))
