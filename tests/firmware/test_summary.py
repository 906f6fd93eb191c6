import msgpack
import numpy as np
import pytest
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec.structs import replace

from support.shaking import DAMAGING, house, measured
from yure.analysis.event.analyze import analyze
from yure.model.summary import ClockQuality, pack, signed_parts, summarize, unpack
from yure.wording.notes import note

KEY = Ed25519PrivateKey.from_private_bytes(bytes(32))


@pytest.fixture(scope="module")
def analysis():
    return analyze(house("post"), measured(DAMAGING, "post"))


@pytest.fixture(scope="module")
def summary(analysis):
    named = replace(house("post"), name="家" * 200, latitude_deg=35.0, longitude_deg=139.0)
    return replace(
        summarize(named, measured(DAMAGING, "post"), analysis),
        node="n" * 32,
        event="e" * 48,
        number=2**31,
        start_utc_s=1_800_000_000.123,
        clock=ClockQuality("gps", 1e-5),
    )


def test_two_storeys_fit_in_2_kib_with_the_signature(summary, analysis):
    data = pack(summary, KEY)
    assert len(data) <= 2048
    read = unpack(data)
    assert read.start_utc_s == 1_800_000_000.123
    assert read.result.largest_drift_ratio() == pytest.approx(analysis.result.largest_drift_ratio())
    assert [r.text("ja") for r in read.result.reasons] == [
        r.text("ja") for r in analysis.result.reasons
    ]


def test_many_warnings_give_way_to_a_count(summary):
    gaps = tuple(note("analysis.gap", sensor=f"L{n}", axis="x", s=1.0) for n in range(50))
    data = pack(replace(summary, result=replace(summary.result, warnings=gaps)), KEY)
    *kept, more = unpack(data).result.warnings
    assert len(data) <= 2048
    assert kept
    assert len(kept) + more.values["count"] == 50


def test_many_reasons_push_out_sketches(summary):
    reasons = summary.result.reasons * 6
    data = pack(replace(summary, result=replace(summary.result, reasons=reasons)), KEY)
    read = unpack(data)
    assert len(data) <= 2048
    assert (len(read.result.reasons), 0 < len(read.sketches) < 4) == (len(reasons), True)


def test_the_signature_covers_every_byte(summary):
    data = pack(summary, KEY)
    KEY.public_key().verify(*signed_parts(data))
    with pytest.raises(InvalidSignature):
        KEY.public_key().verify(*signed_parts(data.replace(b"yellow", b"green!")))
    assert signed_parts(pack(summary)) is None


def test_sketches_keep_the_peak_and_the_stiffness(summary, analysis):
    sketch, found = unpack(pack(summary)).sketches[0], analysis.result.storeys[0].x
    drift, shear_n = sketch.loop_points()
    assert np.abs(drift).max() == pytest.approx(found.peak_drift_ratio, rel=0.01)
    assert np.abs(shear_n).max() == pytest.approx(found.peak_shear_n, rel=0.1)
    frequency_hz, stiffness_n_m = sketch.spectrum_points()
    assert frequency_hz[0] < analysis.result.modes["x"][0].frequency_hz < frequency_hz[-1]
    assert stiffness_n_m.min() < found.stiffness_n_m < stiffness_n_m.max()


def test_any_msgpack_reader_can_read_it_and_unknown_keys_are_ignored(summary):
    tree = msgpack.unpackb(pack(summary))
    assert (tree["version"], tree["result"]["verdict"]) == (1, "yellow")
    tree["later"] = tree["result"]["storeys"][0]["x"]["later"] = [1]
    tree["result"]["warnings"] = [["later.code", {"n": 3}]]
    assert unpack(msgpack.packb(tree)).result.warnings[0].text() == "later.code n=3"
