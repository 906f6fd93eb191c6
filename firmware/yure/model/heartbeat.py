"""A node's health, as its page, its lead and the hub see it. Readers ignore unknown keys."""

from yure.model.ambient_status import AmbientStatus
from yure.model.result import Verdict
from yure.model.sensor_health import SensorHealth
from yure.model.values import Values
from yure.node.timekeeping import TimeStatus
from yure.wording.notes import Note


class PeerHealth(Values, frozen=True):
    url: str
    heartbeat: "Heartbeat | None" = None  # None while it cannot be reached
    error: str | None = None


class Heartbeat(Values, frozen=True):
    name: str = ""
    uptime_s: float = 0.0
    unclean_stops: int = 0  # power cuts, crashes and watchdog restarts, since installation
    verdict: Verdict | None = None  # what the lamp shows
    event: str | None = None  # from which that verdict comes
    sensors: tuple[SensorHealth, ...] = ()
    clock: TimeStatus | None = None
    board_temperature_c: float | None = None
    under_voltage: bool | None = None  # None on a board that cannot tell
    disk_free_bytes: int | None = None
    disk_fault: str | None = None
    damaged_files: int = 0
    waiting_summaries: int = 0
    peers: tuple[PeerHealth, ...] = ()
    ambient: AmbientStatus | None = None
    problems: tuple[Note, ...] = ()  # what is wrong now, on peers too; empty when all is well

    def all_sensors(self) -> list[SensorHealth]:
        """This node's, then those of each peer that answers."""
        beats = [self, *(peer.heartbeat for peer in self.peers if peer.heartbeat)]
        return [sensor for beat in beats for sensor in beat.sensors]
