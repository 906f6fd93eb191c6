"""`make accuracy`: drift errors of yure and of the paper's plain method, as a table.

With a folder of cases as its argument it measures those; without, 60 random houses.
"""

import json
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from yure.analysis.dsp.integration import integrate
from yure.analysis.event.analyze import analyze
from yure.model.house import House, load_house
from yure.model.record import Record
from yure.model.result import Verdict
from yure_bench.houses import SETS, write_cases
from yure_tools.formats import read_record

_HOUSES, _SEED = 60, 31
_LEAST_DRIFT_RATIO = 1 / 500  # smaller drifts are far from any limit


@dataclass
class Tally:
    """Errors are in per cent of the true peak drift; negative reads low."""

    errors: list[float] = field(default_factory=list)
    plain_errors: list[float] = field(default_factory=list)
    bound_errors: list[float] = field(default_factory=list)
    residual_errors_rad: list[float] = field(default_factory=list)
    houses: int = 0
    damaged: int = 0
    missed: int = 0
    false_alarms: int = 0

    def count(self, verdict: Verdict, worst: float) -> None:
        """An alarm is false if the drift is under two thirds of the limit."""
        self.houses += 1
        self.damaged += worst >= 1 / 120
        self.missed += worst >= 1 / 120 and verdict not in ("yellow", "red")
        self.missed += worst >= 1 / 30 and verdict == "yellow"
        self.false_alarms += (
            verdict != "green" if worst < 1 / 180 else worst < 1 / 45 and verdict == "red"
        )


def measure(folder: Path) -> dict[str, Tally]:
    tallies = {name: Tally() for name in SETS}
    for path in sorted(folder.glob("*/truth.json")):
        truth = json.loads(path.read_text())
        if tally := tallies.get(truth["set"]):
            house = load_house(path.with_name("house.toml"))
            _add(tally, house, read_record(path.with_name("record.csv.gz")), truth["storeys"])
    return tallies


def _add(
    tally: Tally, house: House, record: Record, truth: list[dict[str, dict[str, float]]]
) -> None:
    result = analyze(house, record).result
    tally.count(result.verdict, max(a["peak_drift_ratio"] for s in truth for a in s.values()))
    for index, storey in enumerate(truth):
        for axis, true in storey.items():
            found, peak = getattr(result.storeys[index], axis), true["peak_drift_ratio"]
            if found.residual_drift_ratio is not None:
                error = found.residual_drift_ratio - true["residual_drift_ratio"]
                tally.residual_errors_rad.append(abs(error))
            if peak > _LEAST_DRIFT_RATIO:
                tally.errors.append(100 * (found.peak_drift_ratio / peak - 1))
                tally.bound_errors.append(100 * (found.peak_drift_ratio_high / peak - 1))
                tally.plain_errors.append(100 * (_plain(house, record, index, axis) / peak - 1))


def _plain(house: House, record: Record, index: int, axis: str) -> float:
    """Honda & Hori Eq. (17) with their 0.2 Hz low cut."""
    lower, upper = (record.axis(sensor, axis) for sensor in house.sensors[index : index + 2])
    assert lower is not None and upper is not None
    across = upper - lower
    drift_m = integrate(across - across[: round(2 * record.rate_hz)].mean(), record.rate_hz)
    return float(np.abs(drift_m).max() / house.storeys[index].height_m)


def _spread(errors: list[float]) -> str:
    sizes = np.abs(errors)
    ninetieth = np.quantile(sizes, 0.9, method="inverted_cdf")
    return f"{np.median(sizes):.1f} / {ninetieth:.1f} / {min(errors):.0f}"


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments:
            write_cases(Path(scratch), _HOUSES, _SEED)
        tallies = measure(Path(arguments[0] if arguments else scratch))
    print("| Set | Houses (damaged) | yure | Plain | Above the bound | Bound over true ", end="")
    print("| Residual, rad | Missed | False alarms |")
    print("|---" * 9 + "|")
    for name, t in tallies.items():
        residual = f"{max(t.residual_errors_rad):.4f}" if t.residual_errors_rad else "not seen"
        above = f"{np.count_nonzero(np.less(t.bound_errors, 0))} of {len(t.errors)}"
        cells = (
            name,
            f"{t.houses} ({t.damaged})",
            _spread(t.errors),
            _spread(t.plain_errors),
            above,
            f"{np.median(t.bound_errors):.0f} %",
            residual,
            t.missed,
            t.false_alarms,
        )
        print("| " + " | ".join(map(str, cells)) + " |")


if __name__ == "__main__":
    main(sys.argv[1:])
