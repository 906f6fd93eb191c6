"""Past a limit comes a refusal that costs little; below it, cost grows with length."""

import gzip
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

from yure.formats import limits, read_record, write_record
from yure.model.record import Record

MIB = 2**20


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_gzip_bomb_is_never_held_in_memory(save, refusal):
    path = save(gzip.compress(b"0,0\n" * MIB) * 2560, "ten-gigabytes.csv.gz")
    message, peak = peak_bytes(lambda: refusal(path))
    assert "limit of 256 MiB" in message
    assert peak < 64 * MIB


@pytest.mark.parametrize(("claimed", "cause"), [(2**31, "limit of 256 MiB"), (100, "damaged")])
def test_a_zip_bomb_whatever_size_it_claims(tmp_path, refusal, claimed, cause):
    path = tmp_path / "bomb.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.csv", bytes(32 * MIB))
    path.write_bytes(
        path.read_bytes().replace(*(struct.pack("<I", n) for n in (32 * MIB, claimed)))
    )
    message, peak = peak_bytes(lambda: refusal(path))
    assert cause in message
    assert peak < 4 * MIB


def test_a_huge_file_is_not_read(tmp_path, refusal):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    message, peak = peak_bytes(lambda: refusal(tmp_path / "huge.csv"))
    assert "limit of 256 MiB" in message
    assert peak < MIB


def test_too_many_files_and_endless_nesting(tmp_path, save, refusal):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(limits.MAX_FILES + 1):
            archive.writestr(str(number), "")
    assert "limit of 2000 files" in refusal(tmp_path / "many.zip")
    data = b"0 1\n"
    for _ in range(9):
        data = gzip.compress(data)
    assert "nested" in refusal(save(data))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: "t,a [g]\n" + "0,0\n" * 10_000_001, "10,000,000 lines"),
        (lambda: "t" + ",a_x [g]" * 3001 + "\n0\n", "3000 columns"),
        (lambda: "0" + ",0" * 99 + "\n" * 330_000, "32,000,000 values"),
        (lambda: "t,a [g]\n0,0\n0.01," + "1" * 2 * MIB, "longer than the limit"),
        (lambda: "t,a [g]\n" + "".join(f"{i / 5},0\n" for i in range(450_100)), "25 hours"),
    ],
    ids=["lines", "columns", "values", "line", "hours"],
)
def test_each_limit_is_named(save, refusal, text, cause):
    assert cause in refusal(save(text()), "gal")


def test_ten_times_the_length_takes_at_most_ten_times_the_memory(tmp_path):
    peaks = []
    for count in (5_000, 50_000):
        values = np.random.default_rng(1).normal(size=(3, count))
        write_record(Record(("L0_x", "L0_y", "L0_z"), values, 100.0), tmp_path / "r.csv")
        peaks.append(peak_bytes(lambda: read_record(tmp_path / "r.csv"))[1])
    assert peaks[1] < 11 * peaks[0]
    assert peaks[1] < 10 * values.nbytes
