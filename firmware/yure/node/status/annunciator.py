"""Shows and sounds the status on this node's lamp. Every lamp of a house does the same."""

from collections.abc import Callable

from yure.node.status.journal import Alarm
from yure_hal.lamp import Lamp

_SOUND_S = 60.0  # a peer that comes back later than this stays silent


class Annunciator:
    """One thread calls `step`; any may call `mute`."""

    def __init__(self, lamp: Lamp | None) -> None:
        self.lamp = lamp
        # A sign about the node itself, for when there is none about the house.
        self.node_sign: Callable[[], str | None] = lambda: None
        self.sign: str | None = None
        self.sounding: Alarm | None = None
        self.shown: str | None = None
        self._heard: Alarm | None = None
        self._began_s = 0.0
        self._presses = 0
        self._buzzing = False

    @property
    def presses(self) -> int:
        return self.lamp.presses if self.lamp else 0

    def mute(self) -> None:
        """Ends the sound. The light stays, and later news sounds again."""
        self.sounding = None

    def step(
        self, now_s: float, sign: str | None, alarm: Alarm | None, care: bool, presses: int = 0
    ) -> None:
        """`presses` counts those of the other nodes' buttons."""
        self.sign, fresh = sign, alarm is not None and alarm != self._heard
        pressed = (presses := presses + self.presses) > self._presses
        self._presses = presses
        if fresh and alarm:
            # Milder news must not cut a call to leave short.
            fresh = not (self.sounding and self.sounding.sign in ("red", "leave"))
            self._heard = alarm
        if fresh:
            self.sounding, self._began_s = alarm, now_s
        elif alarm is None or pressed or now_s - self._began_s > _SOUND_S:
            self.sounding = None
        if self.lamp:
            self._drive(self.lamp, sign or self.node_sign() or ("care" if care else "alive"), fresh)

    def _drive(self, lamp: Lamp, sign: str, fresh: bool) -> None:
        if sign != self.shown:
            self.shown = sign
            lamp.show(sign)
        sounding = self.sounding
        if sounding and fresh:
            lamp.sound(sounding.sign)
        elif self._buzzing and not sounding:
            lamp.silence()
        self._buzzing = sounding is not None
        lamp.tick()
