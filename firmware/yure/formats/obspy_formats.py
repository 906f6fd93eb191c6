"""The formats that only ObsPy reads, its streams, and StationXML. ObsPy is an optional extra."""

import io
import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from yure.formats.header import NOT_A_RECORD
from yure.formats.request import InstrumentResponse, Request
from yure.formats.seed import SeedCodes, pointed, seed_trace
from yure.formats.trace import ChannelTrace, NoRecordError, SourceFile
from yure.formats.units import Unit, motion_unit
from yure.wording.notes import note

# Named one by one, because ObsPy's own search also opens pickles, which run what they hold.
_FORMATS = (
    *("SAC", "SACXY", "SLIST", "TSPAIR", "GSE2", "SEISAN", "SH_ASC", "AH"),
    *("KINEMETRICS_EVT", "GCF", "REFTEK130", "SEG2", "Y", "MSEED", "WIN"),
)
_INSTALL = note("formats.install_obspy")


def read(source: SourceFile, request: Request) -> Iterator[ChannelTrace]:
    if find_spec("obspy") is None:
        raise NoRecordError(
            note(
                "formats.without_obspy",
                file=source.name,
                not_a_record=NOT_A_RECORD,
                install=_INSTALL,
            )
        )
    with _as_refusal(source), tempfile.TemporaryDirectory() as folder:
        import obspy

        path = Path(folder) / "record"
        path.write_bytes(source.data)
        name = next((name for name in _FORMATS if _is_format(name, str(path))), None)
        stream = obspy.read(str(path), name, check_compression=False) if name else None
    if stream is None:
        raise NoRecordError(
            note("formats.unknown_to_obspy", file=source.name, not_a_record=NOT_A_RECORD)
        )
    return stream_traces(source, stream, request)


def stream_traces(
    source: SourceFile, stream: Iterable[Any], request: Request
) -> Iterator[ChannelTrace]:
    for number, own in enumerate(stream, 1):
        stats = own.stats
        codes = SeedCodes(stats.network, stats.station, stats.location, stats.channel)
        codes = codes._replace(channel=codes.channel or f"ch{number}")
        if own.data.dtype.kind not in "iuf" or not len(own.data) or stats.sampling_rate < 1:
            request.leave_out(codes.code)
            continue
        counts = np.ma.filled(own.data.astype(float), np.nan)
        start_s = float(stats.starttime.timestamp)
        if trace := seed_trace(source, request, codes, counts, stats.sampling_rate, start_s):
            sac = stats.get("sac", {})
            # SAC measures from straight up.
            dip_deg = _finite(sac["cmpinc"] - 90) if "cmpinc" in sac else None
            known = not request.responses  # a station file has the last word
            yield pointed(trace, _finite(sac.get("cmpaz")), dip_deg) if known else trace


def read_responses(source: SourceFile) -> list[InstrumentResponse]:
    if find_spec("obspy") is None:
        raise source.error(note("formats.station_xml", install=_INSTALL))
    with _as_refusal(source):
        import obspy

        inventory = obspy.read_inventory(io.BytesIO(source.data), "STATIONXML")
    return [
        InstrumentResponse(
            f"{network.code}.{station.code}.{channel.location_code}.{channel.code}",
            channel.start_date.timestamp if channel.start_date else -math.inf,
            channel.end_date.timestamp if channel.end_date else math.inf,
            _count_unit(sensitivity),
            _finite(channel.azimuth),
            _finite(channel.dip),
        )
        for network in inventory
        for station in network
        for channel in station
        if (sensitivity := channel.response and channel.response.instrument_sensitivity)
        and _finite(sensitivity.value)
    ]


def _count_unit(sensitivity: Any) -> Unit | None:
    if unit := motion_unit(sensitivity.input_units or ""):
        text = f"{1 / sensitivity.value:.4g} {unit.text}"
        return Unit(unit.to_si / sensitivity.value, unit.velocity, text)
    return None


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _is_format(name: str, path: str) -> bool:
    points = entry_points(group=f"obspy.plugin.waveform.{name}", name="isFormat")
    return any(point.load()(path) for point in points)


@contextmanager
def _as_refusal(source: SourceFile) -> Iterator[None]:
    """ObsPy's readers raise errors of every class, and warn on standard error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120]
        raise NoRecordError(note("formats.obspy_failed", file=source.name, cause=cause)) from None
