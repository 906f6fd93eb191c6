"""How a sensor is doing. Counts run from the start of the node."""

from yure.model.values import Values
from yure.wording.notes import Note


class SensorHealth(Values, frozen=True):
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
