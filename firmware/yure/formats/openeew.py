"""OpenEEW JSON lines: packets in gal, each stamped with the time of its last sample."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

import msgspec
import numpy as np

from yure.arrays import Floats
from yure.formats.request import Request
from yure.formats.trace import ChannelTrace, SourceFile
from yure.wording.notes import note

_RATE_TOLERANCE = 0.1  # real devices run up to 4 % off their `sr`
_JITTER_SAMPLES = 1.5


class _Packet(msgspec.Struct):
    x: Annotated[list[float | None], msgspec.Meta(min_length=1)]
    y: list[float | None]
    z: list[float | None]
    device_t: Annotated[float, msgspec.Meta(gt=0, lt=1e11)]
    sr: Annotated[float, msgspec.Meta(gt=0.1, lt=1e6)]
    device_id: str | int = ""

    def __post_init__(self) -> None:
        if not len(self.x) == len(self.y) == len(self.z):
            raise ValueError("x, y and z differ in length")


def read(source: SourceFile, request: Request) -> list[ChannelTrace]:
    devices: dict[str, dict[float, _Packet]] = defaultdict(dict)
    for packet in _packets(source):  # out of order at times, and some are sent twice
        devices[str(packet.device_id) or source.stem][packet.device_t] = packet
    return [
        trace
        for device, packets in devices.items()
        for trace in _traces(device, [packets[time] for time in sorted(packets)])
    ]


def _packets(source: SourceFile) -> Iterator[_Packet]:
    text = source.text()
    decoder = msgspec.json.Decoder(_Packet | list[_Packet], strict=False)
    one_array = text.lstrip().startswith("[")
    for number, line in enumerate([text] if one_array else text.split("\n"), 1):
        if not line.strip():
            continue
        try:
            found = decoder.decode(line)
        except (msgspec.DecodeError, RecursionError) as error:
            cause = re.sub(r" - at `\$\.?(\w*).*", r" in \1", str(error))
            message = note("formats.openeew", cause=cause)
            raise source.error(message, None if one_array else number) from None
        yield from found if isinstance(found, list) else [found]


def _traces(device: str, packets: list[_Packet]) -> Iterator[ChannelTrace]:
    last_s = np.array([packet.device_t for packet in packets])
    counts = np.array([len(packet.x) for packet in packets], float)
    rate_hz = _true_rate_hz(last_s, counts, packets[0].sr)
    late_samples = np.diff(last_s) * rate_hz - counts[1:]
    breaks = np.flatnonzero(np.abs(late_samples) > _JITTER_SAMPLES) + 1
    for run in np.split(np.arange(len(packets)), breaks):
        start_s = float(np.mean(last_s[run] - (np.cumsum(counts[run]) - 1) / rate_hz))
        for axis in "xyz":
            gal = np.array([value for i in run for value in getattr(packets[i], axis)], float)
            yield ChannelTrace(
                gal / 100, rate_hz, device, axis, start_s=start_s, clock="UTC", ground=True
            )


def _true_rate_hz(last_s: Floats, counts: Floats, nominal_hz: float) -> float:
    """From the packets that follow each other without a gap."""
    steps_s = np.diff(last_s) / counts[1:]
    steps_s = steps_s[np.abs(steps_s * nominal_hz - 1) < _RATE_TOLERANCE]
    if not len(steps_s):
        return nominal_hz
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    unbroken = np.abs(steps_s - usual_s) * counts.mean() <= _JITTER_SAMPLES * usual_s
    return float(1 / steps_s[unbroken].mean())
