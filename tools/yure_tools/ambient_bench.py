"""Times `yure ambient` on ten minutes of nine channels: python -m yure_tools.ambient_bench"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_RATE_HZ = 250.0
_DURATION_S = 600.0
_RUNS = 3
_HOUSE = """
name = "Benchmark"
structure = "wood"
storey = [{ height_m = 2.9 }, { height_m = 2.7 }]
sensor = [{ name = "L0", level = 0 }, { name = "L1", level = 1 }, { name = "L2", level = 2 }]
"""


def benchmark() -> dict[str, float]:
    """The whole process's best time, CPU time and peak memory, from reading the CSV file to
    printing the chaos degree. The targets are 3 s and 150 MB."""
    with tempfile.TemporaryDirectory() as folder:
        # Made in another process, because a child's peak memory starts at its parent's.
        script = f"import sys, {__spec__.name} as bench; bench.write_case(sys.argv[1])"
        subprocess.run([sys.executable, "-c", script, folder], check=True)
        runs = [_run(Path(folder)) for _ in range(_RUNS)]
    return {name: min(run[name] for run in runs) for name in runs[0]}


def write_case(folder: str) -> None:
    """A two-storey house under ground microtremor, read by quiet sensors at a node's rate."""
    import numpy as np

    from yure.analysis.damping.pole import receptance
    from yure.record import Record
    from yure_tools.formats import write_record

    count, random = round(_DURATION_S * _RATE_HZ), np.random.default_rng(0)
    frequency_hz = np.fft.rfftfreq(count, 1 / _RATE_HZ).astype(np.float64)
    values = np.tile(1e-3 * random.standard_normal((3, count)), (3, 1, 1))
    for axis, first_hz in enumerate((4.2, 5.6)):
        ground = np.fft.rfft(values[0, axis])
        for ratio, shares in ((1.0, (0.72, 1.17)), (2.62, (0.28, -0.17))):
            mode_hz = ratio * first_hz
            swing = (frequency_hz / mode_hz) ** 2 * receptance(frequency_hz, mode_hz, 0.03)
            values[1:, axis] += np.outer(shares, np.fft.irfft(ground * swing))
    values += 5e-5 * random.standard_normal(values.shape)
    names = tuple(f"L{level}_{axis}" for level in range(3) for axis in "xyz")
    write_record(Record(names, values.reshape(9, count), _RATE_HZ), Path(folder, "record.csv"))
    Path(folder, "house.toml").write_text(_HOUSE, encoding="utf-8")


def _run(folder: Path) -> dict[str, float]:
    command = [sys.executable, "-m", "yure_tools", "ambient", "house.toml", "record.csv", "--json"]
    began_s = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if not all(axis["chaos_degree"] for axis in result["axes"].values()):
        raise RuntimeError("the run gave no chaos degree, so it timed less than it should")
    return {
        "time_s": time.perf_counter() - began_s,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss * 1024 / 1e6,
    }


if __name__ == "__main__":
    print(json.dumps(benchmark()))
