"""What the poller hands over."""

from msgspec import Struct

from yure_hal.chip import SelfTest


class Batch(Struct, frozen=True, array_like=True):
    """Consecutive samples of one chip, as it sent them, and the fit that times them."""

    run_s: float  # when the numbering of samples began; it begins anew with each start of the chip
    planned: bool  # the break before this run was asked for
    first: int
    data: bytes
    zero_s: float  # sample n was finished at zero_s + n * period_s
    period_s: float
    error_s: float


class PollResult(Struct, frozen=True, array_like=True):
    """One sensor's samples and news since the last report."""

    batches: list[Batch]
    fault: str | None
    temperature_c: float | None
    polled_instead: str | None  # why the data-ready pin is not used
    bad_frames: int
    restarts: int
    self_test: SelfTest | None


class Delivery(Struct, frozen=True, array_like=True):
    time_s: float  # every poll that was due by then has been made
    reports: list[PollResult]
