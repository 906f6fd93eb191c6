"""Writes small files in the seismic formats, from their publishers' descriptions."""

import io
import json
import zipfile

import numpy as np


def burst(count=400, rate_hz=100.0, frequency_hz=2.0, start_s=0.0, peak=100.0):
    """A tone under a bell, centred on 2 s: known at any time, and still at both ends."""
    time_s = start_s + np.arange(count) / rate_hz
    return peak * np.exp(-(((time_s - 2) / 0.4) ** 2)) * np.sin(2 * np.pi * frequency_hz * time_s)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def rows(head, columns, time=lambda i: f"{i / 100:.2f}", separator=","):
    """A table under `head`; `time` gives the cells before each row's values."""
    lines = (
        separator.join([*filter(None, [time(i)]), *(f"{value:.6f}" for value in row)])
        for i, row in enumerate(np.transpose(columns))
    )
    return "\n".join([*filter(None, [head]), *lines]) + "\n"


def fortran(values, form, per_line):
    cells = [format(value, form) for value in values]
    return ["".join(cells[i : i + per_line]) for i in range(0, len(cells), per_line)]


def knet(gal, direction="N-S", station="TST001"):
    header = {
        "Origin Time": "2020/03/04 09:00:00",
        "Lat.": "35.0",
        "Long.": "135.0",
        "Depth. (km)": "10",
        "Mag.": "5.0",
        "Station Code": station,
        "Station Lat.": "35.1",
        "Station Long.": "135.1",
        "Station Height(m)": "12",
        "Record Time": "2020/03/04 09:00:20",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": str(len(gal) // 100),
        "Dir.": direction,
        "Scale Factor": "2000(gal)/8388608",
        "Max. Acc. (gal)": f"{np.abs(gal).max():.3f}",
        "Last Correction": "2020/03/04 09:00:05",
        "Memo.": "",
    }
    counts = np.rint(gal * 8388608 / 2000).astype(int) + 4321
    lines = [f"{key:18}{value}" for key, value in header.items()] + fortran(counts, "9d", 8)
    return "\n".join(lines).encode() + b"\n"


def jma(gal):
    lines = [
        "SITE CODE= 1AB試験町    ,35.0,135.0, 10,5.0",
        " LAT.=   35.1000",
        " LON.=  135.1000",
        " SAMPLING RATE= 100Hz",
        " UNIT  = gal(cm/s/s)",
        "INITIAL TIME = 2020 03 04 09 00 05",
        " NS,EW,UD",
        *(",".join(f"{value:.3f}" for value in row) for row in gal.T),
    ]
    return "\r\n".join(lines).encode("cp932") + b"\r\n"


def peer(gal, component="0", rate_hz=100, kind="ACCELERATION TIME SERIES IN UNITS OF G"):
    lines = [
        "PEER NGA STRONG MOTION DATABASE RECORD",
        f"Test, 3/4/2020, Town Hall, {component}",
        kind,
        f"NPTS= {len(gal):6}, DT= {1 / rate_hz:7.4f} SEC,",
        *fortran(gal / 980.665, "15.7E", 5),
    ]
    return "\n".join(lines).encode() + b"\n"


def csmip(channels):
    """`channels` holds (direction, place, gal)."""
    lines = []
    for number, (direction, place, gal) in enumerate(channels, 1):
        text = [""] * 25
        text[0] = f"Corrected accelerogram   12345-A1-20064.01   Chan {number:2}: {direction}"
        text[4] = "12345-A1-20064.01        Start time:  3/ 4/20,  0:00: 5.0 UTC (GPS)"
        text[5] = "Station No. 12345   35.1N, 120.1W"
        text[7] = f"Chan {number:2}: {direction:10}" + (f"Location: {place}" if place else "")
        lines += text + fortran([0] * 100, "5d", 16) + fortran([0] * 100, "10.3f", 8)
        for kind, unit, values in (("accel", "cm/sec2", gal), ("veloc", "cm/sec", 0 * gal)):
            lead = f"{len(gal):6} points of {kind} data equally spaced at  .010 sec, in {unit}."
            lines += [f"{lead} (8f10.5)", *fortran(values, "10.5f", 8)]
        lines.append(f"/&  ----------  End of data for channel {number:2}  ----------")
    return "\r\n".join(lines).encode() + b"\r\n"


def smc(gal, azimuth_deg=360, location="BE", place="Basement", kind="2 CORRECTED ACCELEROGRAM"):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[1:7] = 2020, 64, 0, 0, 5, 0  # day 64 is 4 March
    integers[12:17] = *((0, -32768) if azimuth_deg is None else (90, azimuth_deg)), 31, 2, len(gal)
    reals[1] = 100
    lines = [
        *(kind, "*", "0999a", "     2020  03  04    0000 TEST", *["*"] * 7),
        *fortran(integers, "10d", 8),
        *fortran(reals, "15.7E", 5),
        f"|<SCNL>0999.HN{azimuth_deg or 'Z'}.NP.{location}",
        f"|<loclbl=>{place}<end>",
        *fortran(gal, "10.5f", 8),
    ]
    return "\n".join(lines).encode() + b"\n"


def xsens(m_s2, first_us=1000, step_us=10000):
    lines = [
        "sep=,",
        "DeviceTag:,Xsens DOT",
        "© Movella Technologies B. V.",
        "",
        "PacketCounter,SampleTimeFine,Euler_X,Acc_X,Acc_Y,Acc_Z",
    ]
    for index, row in enumerate([(0, 0, 0), *m_s2.T]):
        counter_us = (first_us + (index - 1) * step_us) % 2**32
        lines.append(f"{index},{counter_us},1.5," + ",".join(f"{value:.8f}" for value in row))
    return "\n".join(lines).encode() + b"\n"


def openeew(gal, rate_hz=100.0, nominal_hz=100.0, start_utc_s=1583280005.0, order=None):
    packets = [
        {"device_id": "007", **dict(zip("xyz", gal[:, i : i + 20].tolist(), strict=True))}
        | {"device_t": round(start_utc_s + (i + 19) / rate_hz, 3), "sr": nominal_hz}
        for i in range(0, gal.shape[1], 20)
    ]
    return "".join(json.dumps(packets[i]) + "\n" for i in order or range(len(packets))).encode()


def mseed(counts, channel="H_N_N", start="2020-03-04T00:00:05Z", version=2, rate_hz=100):
    from pymseed import DataEncoding, MS3Record

    header = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    header.formatversion, header.samprate = version, rate_hz
    header.sourceid = f"FDSN:XX_TEST_00_{channel}"
    header.set_starttime_str(start)
    return b"".join(header.generate(np.rint(counts).astype(np.int32), "i"))


def cosmos(gal):
    lines = []
    for number, (values, direction) in enumerate(zip(gal, ("360", "90", "Up"), strict=True), 1):
        reals = [-999] * 100
        reals[61] = 10
        lines += [
            "Corrected acceleration    (Format v01.20 with 13 text lines)",
            *("", "", "", "Statn No: 05-12345  Code:CE-12345  CGS  Town", "", ""),
            "Rcrd start time: 2020/03/04, 00:00:05.000 UTC (Q=5)",
            f"Sta Chan {number:3}:{direction:>3} deg (Rcrdr Chan {number:2}) Location:",
            *[""] * 4,
            " 100 Integer-header values follow on  10 lines, Format= (10I8)",
            *fortran([-999] * 100, "8d", 10),
            " 100 Real-header values follow on  20 lines, Format= (5F15.6)",
            *fortran(reals, "15.6f", 5),
            '   0 Comment line(s) follow, each starting with a "|":',
            f"{len(values):8} acceleration pts, approx 4 secs, units=cm/sec2(04), Format=(1E15.6)",
            *fortran(values, "15.6E", 1),
            "End-of-data for acceleration",
        ]
    return ["\n".join(lines).encode() + b"\n"]


def esm(gal):
    head = (
        "EVENT_NAME: TEST\nSTATION_CODE: TST\n"
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200304_000005.000\n"
        "SAMPLING_INTERVAL_S: 0.010000\nNDATA: {}\nSTREAM: HN{}\nUNITS: cm/s^2\n"
        "DATA_TYPE: ACCELERATION\nUSER5:"
    )
    pairs = zip(gal, "NEZ", strict=True)
    return [rows(head.format(len(v), c), [v], lambda i: "").encode() for v, c in pairs]


def geonet(gal):
    lines = []
    for values, component in zip(gal, ("N14W", "N76E", "Up"), strict=True):
        text = [""] * 16
        text[:2] = "Uncorrected accelerogram 20200304_000005_TSTS_20", "Site TSTS  43 30 25S"
        text[9] = f"Number of points {len(values):6}    Duration 4.00 s"
        text[10] = "Raw readings in units of 1.00 mm/s/s  at intervals of 0.010 s"
        text[12:14] = f"Component {component}", "Acceleration:  Peak  1.0 mm/s/s at  2.00 s"
        lines += text + fortran([0] * 100, "8d", 10) + fortran(10 * values, "8.1f", 10)
    return ["\n".join(lines).encode() + b"\n"]
