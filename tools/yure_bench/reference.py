"""yure and plain integration on cases that others made: measured records, and hard houses."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from yure.analysis.event.analyze import analyze
from yure.model.house import House, load_house
from yure.model.record import Record
from yure.model.result import AXES
from yure.verdict.thresholds import colour
from yure_bench.plain import plain_drift_ratio
from yure_bench.realistic.accepted import mistake
from yure_bench.tables import error_spread, print_table
from yure_tools import read_record


def print_measured(folder: Path) -> None:
    """Over the storeys whose drift was measured without integration, by test series."""
    series: dict[str, list[tuple[float | None, float, float]]] = {}
    for name, house, record, truth in _cases(folder, "measured"):
        storeys = analyze(house, record).result.storeys
        for index, storey in enumerate(truth["storeys"] if truth["independent_drift"] else ()):
            for axis, known in storey.items():
                found, true = storeys[index].along(axis), known["peak_drift_ratio"]
                own = found.peak_drift_ratio and 100 * (found.peak_drift_ratio / true - 1)
                plain = 100 * (plain_drift_ratio(house, record, index, axis) / true - 1)
                over = true / (found.peak_drift_ratio_high or true)
                for group in (name.split("-")[1], "all"):
                    series.setdefault(group, []).append((own, plain, over))
    rows = [
        (
            group,
            len(found),
            sum(own is None for own, _, _ in found),
            error_spread([own for own, _, _ in found if own is not None]),
            error_spread([plain for own, plain, _ in found if own is not None]),
            error_spread([plain for own, plain, _ in found if own is None]),
            sum(over > 1 for _, _, over in found),
        )
        for group, found in series.items()
    ]
    if rows:
        heads = ["Series", "Storeys", "Not given", "yure", "Plain", "Plain where not given"]
        print_table([*heads, "Above the bound"], rows)


def print_hard(folder: Path) -> None:
    own: Counter[str | None] = Counter()
    plain: Counter[str | None] = Counter()
    for _, house, record, truth in _cases(folder, "hard"):
        places = ((n, axis) for n in range(len(house.storeys)) for axis in AXES)
        worst = max(plain_drift_ratio(house, record, *place) for place in places)
        own[mistake(analyze(house, record).result.verdict, truth["verdicts"])] += 1
        plain[mistake(colour(house.applied_limits, "drift", worst), truth["verdicts"])] += 1
    if rows := [(kind or "right", own[kind], plain[kind]) for kind in own + plain]:
        print_table(["Verdicts on hard cases", "yure", "Plain"], rows)


def _cases(folder: Path, of_set: str) -> Iterator[tuple[str, House, Record, dict[str, Any]]]:
    for path in sorted(folder.glob("*/truth.json")):
        if (truth := json.loads(path.read_text()))["set"] == of_set:
            house = load_house(path.with_name("house.toml"))
            yield path.parent.name, house, read_record(path.with_name("record.csv.gz")), truth
