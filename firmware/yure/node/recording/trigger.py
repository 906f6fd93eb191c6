"""Decides, from every floor's activity, when an earthquake begins and ends.

The threshold at the foundation and the minimum duration are step 1 of JP2016-194514 (Nagoya
City University). Each further rule turns away one kind of household noise, and none of them
applies to motion strong enough to matter.
"""

from collections.abc import Collection, Sequence
from typing import Annotated

from msgspec import Meta

from yure.node.recording.activity import Activity
from yure.parsing.settings import Settings

MAX_EVENT_S = 540.0  # with the time before it, an event fits in the ring
STILL_S = 12.0  # the analysis anchors the drift on the rest after the shaking, as on that before
# A house rides on its ground, so its floors move at least this share of what the foundation does.
_AGREEMENT_SHARE = 0.3
# With no foundation to ask, a floor must pass the threshold by this much: a drum can sway it.
_NO_GROUND_RATIO = 10.0
_SURELY_M_S2 = 0.08  # more than a machine gives a foundation, so the floors are not waited for
_SETTLED_SHARE = 0.1
_STILL_SHARE = 0.02
_STILL_AT_MOST_M_S2 = 0.05
# A floor that sways this long on still ground is driven from inside.
_GROUND_STILL_S = 60.0


class TriggerSettings(Settings, frozen=True):
    """The upper limits keep any setting from hiding a damaging earthquake."""

    threshold_m_s2: Annotated[float, Meta(ge=0.001, le=0.2)] = 0.005
    min_duration_s: Annotated[float, Meta(ge=0.5, le=10)] = 2.0
    sta_lta_ratio: Annotated[float, Meta(ge=1, le=20)] = 2.2
    strong_m_s2: Annotated[float, Meta(ge=0.05, le=1)] = 0.4


def strong_sensors(activities: Sequence[Activity], settings: TriggerSettings) -> list[Activity]:
    """Those that shake hard enough to be believed alone. Steady noise, however loud, is not."""
    return [
        activity
        for activity in activities
        if activity.strong_m_s2 >= max(settings.strong_m_s2, 1.5 * activity.background_m_s2)
    ]


def shaken_sensors(
    activities: Sequence[Activity], ground: Collection[str], settings: TriggerSettings
) -> list[Activity]:
    """The sensors that show an earthquake now, if any. `ground` names the foundation's."""
    live = [activity for activity in activities if activity.live]
    below = [activity for activity in live if activity.sensor in ground]
    above = [activity for activity in live if activity.sensor not in ground]
    threshold_m_s2 = settings.threshold_m_s2 * (1 if below else _NO_GROUND_RATIO)
    shaken = [
        activity
        for activity in below or above
        if activity.sustained_m_s2
        >= max(threshold_m_s2, settings.sta_lta_ratio * activity.background_m_s2)
    ]
    if below and above:
        floors_m_s2 = max(activity.strong_m_s2 for activity in above)
        shaken = [a for a in shaken if floors_m_s2 >= _AGREEMENT_SHARE * a.strong_m_s2]
    return shaken + strong_sensors(activities, settings)


def is_stirring(activities: Sequence[Activity], ground: Collection[str]) -> bool:
    """Whether a strong earthquake may have begun. It asks less than the trigger, and at once."""
    floors_m_s2 = [a.recent_m_s2 for a in activities if a.live and a.sensor not in ground]
    return any(
        a.stirring
        and (a.recent_m_s2 >= _SURELY_M_S2 or max(floors_m_s2, default=1) > a.recent_m_s2 / 2)
        for a in activities
        if a.sensor in ground
    )


class Shaking:
    """Follows one event, from its trigger until the house is still."""

    def __init__(self, now_s: float, settings: TriggerSettings) -> None:
        self._settings = settings
        self._began_s = self._now_s = now_s
        self._moved_s = self._ground_moved_s = now_s
        self._peak_m_s2: dict[str, float] = {}
        self.settled = False  # a record that ended here would hold the whole event

    @property
    def still(self) -> bool:
        return (
            self._now_s - self._moved_s >= STILL_S
            or self._now_s - self._ground_moved_s >= _GROUND_STILL_S
        )

    @property
    def too_long(self) -> bool:
        return self._now_s - self._began_s >= MAX_EVENT_S

    def update(self, now_s: float, activities: Sequence[Activity], ground: Collection[str]) -> None:
        self._now_s = now_s
        live = [activity for activity in activities if activity.live]
        for activity in live:
            # What lasted a second, so that a falling object does not set the scale.
            peak_m_s2 = max(self._peak_m_s2.get(activity.sensor, 0.0), activity.strong_m_s2)
            self._peak_m_s2[activity.sensor] = peak_m_s2
        below = [activity for activity in live if activity.sensor in ground]
        if self._above(live, _STILL_SHARE, _STILL_AT_MOST_M_S2):
            self._moved_s = now_s
        if (
            not below
            or self._above(below, _STILL_SHARE, _STILL_AT_MOST_M_S2)
            or strong_sensors(live, self._settings)
        ):
            self._ground_moved_s = now_s
        self.settled = bool(live) and not self._above(live, _SETTLED_SHARE)

    def _above(self, activities: Sequence[Activity], share: float, most: float = 1e9) -> bool:
        """Whether any sensor exceeds both its own noise and this share of its own peak."""
        return any(
            activity.recent_m_s2
            > max(
                self._settings.threshold_m_s2,
                2 * activity.background_m_s2,
                min(most, share * self._peak_m_s2[activity.sensor]),
            )
            for activity in activities
        )
