"""A node's health, as its page, its lead and the hub see it. Readers ignore unknown keys."""

from yure.model.ambient_status import AmbientStatus
from yure.model.facts import HouseStatus
from yure.model.result import Verdict
from yure.model.services import NetworkStatus, PowerStatus
from yure.model.summary import TimeSource
from yure.model.values import Values
from yure.wording.notes import Note


class TimeStatus(Values, frozen=True):
    source: TimeSource = "none"
    error_s: float | None = None  # bound against UTC
    reference: str | None = None  # address of chrony's server
    reference_error_s: float | None = None  # bound against that server alone
    steps: int = 0  # of the system clock, since the node started
    last_step_s: float | None = None
    position_deg: tuple[float, float] | None = None  # the last one that the GPS gave
    gps_fix: bool | None = None  # None without a GPS
    problems: tuple[Note, ...] = ()


class SensorHealth(Values, frozen=True):
    """Counts run from the start of the node."""

    name: str
    chip: str
    emulated: bool = False
    fault: Note | None = None  # why it gives no samples now
    warning: Note | None = None
    rate_hz: float | None = None  # of the chip, as measured
    noise_m_s2: float | None = None  # rms of the noisiest axis in the last seconds
    gravity_m_s2: float | None = None  # length of the mean reading
    temperature_c: float | None = None
    timing_error_s: float | None = None
    gaps: int = 0
    lost_samples: int = 0
    bad_frames: int = 0  # transfers with a wrong checksum, count or axis marker
    spikes: int = 0  # lone wrong samples, mended
    clipped_samples: int = 0
    restarts: int = 0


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
    status: HouseStatus | None = None  # of the house; None from a peer
    must_leave: bool = False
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
    power: PowerStatus | None = None
    network: NetworkStatus | None = None
    problems: tuple[Note, ...] = ()  # what is wrong now, on peers too; empty when all is well

    def all_sensors(self) -> list[SensorHealth]:
        """This node's, then those of each peer that answers."""
        beats = [self, *(peer.heartbeat for peer in self.peers if peer.heartbeat)]
        return [sensor for beat in beats for sensor in beat.sensors]
