"""Seeded searches for a file that is misread, or that gives anything but a clear refusal."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support import seismic_files as make
from yure.errors import InputError
from yure_tools import read_record

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
GAL = np.array([make.burst(100, start_s=1.5)] * 3)
SAMPLES = {
    "knet": make.knet(GAL[0]),
    "jma": make.jma(GAL),
    "peer": make.peer(GAL[0]),
    "csmip": make.csmip([("90 Deg", "Roof", GAL[0])]),
    "smc": make.smc(GAL[0]),
    "openeew": make.openeew(np.round(GAL[:, :60], 1)),
    "xsens": make.xsens(GAL[:, :20] / 100),
    "mseed": make.mseed(GAL[0]),
    **{kind: getattr(make, kind)(GAL[:, :30])[0] for kind in ("cosmos", "esm", "geonet")},
    "logger": make.rows("Sample rate,100 Hz\nName,Z,N,E\nUnit,g,g,g", GAL[:, :20] / 980).encode(),
    "table": b"time [s],L0_x [gal],L0_y\n" + b"".join(b"0.%02d,1.5,-2\n" % i for i in range(20)),
    "clock": b"t;L0_x\n" + b"".join(b"2024-01-01T10:00:00.%02dZ;1,5\n" % i for i in range(20)),
}
TOKENS = [b"", b"0", b"-1", b"9" * 12, b"1e308", b"nan", b"\n", b",", b'"', b" ", b"\xff", b"\0"]
edits = st.tuples(
    st.integers(0, 2**16), st.integers(0, 12), st.sampled_from(TOKENS) | st.binary(max_size=3)
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
@settings(seeded, max_examples=60)
@given(changes=st.lists(edits, min_size=1, max_size=3), cut=st.none() | st.integers(0, 2**16))
def test_a_damaged_file_gives_a_record_or_one_line(save, kind, changes, cut):
    data = SAMPLES[kind]
    for place, length, new in changes:
        place %= len(data) or 1
        data = data[:place] + new + data[place + length :]
    path = save(data if cut is None else data[: cut % (len(data) + 1)])
    try:
        record = read_record(path, "gal")
    except InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
    else:
        assert record.values.size
        assert not np.isinf(record.values).any()


@settings(seeded, max_examples=150)
@given(
    seed=st.integers(0, 99),
    count=st.integers(30, 200),
    rate_hz=st.sampled_from([20, 31.25, 50, 100, 120, 128, 250, 1000]),
    start_s=st.sampled_from([0, -5, 0.02, 1.7e9]),
    lost=st.sets(st.integers(1, 28), max_size=8),
    marks=st.sampled_from([",.", ";.", "\t.", " .", ";,", "\t,", " ,"]),
    unit=st.sampled_from([("m/s2", 1), ("Gal", 100), ("g", 1 / 9.80665), ("mm/s²", 1000)]),
    form=st.sampled_from([".9f", ".8e", "+.9g"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "House 3; run 2, 100 Hz\n"]),
)
def test_any_mix_of_habits_gives_the_same_record(
    save, seed, count, rate_hz, start_s, lost, marks, unit, form, encoding, end, title
):
    values = np.random.default_rng(seed).normal(size=(2, count))
    rows = [["time [s]", f"L0_x [{unit[0]}]", f"L0_y ({unit[0]})"]]
    for index in sorted(set(range(count)) - lost):
        cells = [format(value * unit[1], form) for value in values[:, index]]
        rows.append([f"{start_s + index / rate_hz:.6f}", *cells])
    text = title + "".join(marks[0].join(row).replace(".", marks[1]) + "\n" for row in rows)
    record = read_record(save(text.replace("\n", end).encode(encoding)))
    values[:, list(lost)] = np.nan
    assert record.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    assert_allclose(record.values, values, atol=1e-7)
