"""yure and plain integration against the truth: for one house, and as a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from yure.analysis.event.analyze import analyze
from yure.model.result import AXES, Verdict
from yure.wording.notes import one_in
from yure_bench.plain import plain_drift_ratio
from yure_bench.realistic.accepted import mistake
from yure_bench.realistic.cache import Cache, CaseId
from yure_bench.realistic.families import SMALL
from yure_bench.realistic.latched import latched_verdict
from yure_bench.tables import error_spread, print_table

_MISTAKES = ("false green", "missed red", "false alarm", "needless unknown")
_COMPARED_RATIOS = (1 / 500, 1 / 12)  # smaller drifts are far from any limit, larger ones far past
_MOST_FALSE_ALARMS, _LEAST_SMALL_GREEN = 0.03, 0.995


@dataclass
class BoundChecks:
    """For each bound that yure gave, whether the truth was beyond it.

    A spoilt record promises no upper bound.
    """

    above: list[bool] = field(default_factory=list)
    below: list[bool] = field(default_factory=list)

    def add(self, true: float, low: float | None, high: float | None) -> None:
        if high is not None:
            self.above.append(true > high)
        if low is not None:
            self.below.append(true < low)


@dataclass
class Marks:
    """Errors are in per cent of the true peak drift at the sensor; negative reads low."""

    key: CaseId
    verdict: Verdict
    mistake: str | None
    plain_mistake: str | None = None
    account: str = ""
    errors: list[float] = field(default_factory=list)
    plain_errors: list[float] = field(default_factory=list)
    sensors: BoundChecks = field(default_factory=BoundChecks)
    walls: BoundChecks = field(default_factory=BoundChecks)


def score(cache: Cache, while_shaking: bool, key: CaseId) -> Marks:
    case = cache.load(key)
    house, truth = case.house, case.truth
    try:
        result = analyze(house, case.record).result
    except Exception as error:
        error.add_note(f"in {key}")
        raise
    verdict = (
        latched_verdict(house, case.record, result.verdict) if while_shaking else result.verdict
    )
    found = Marks(key, verdict, mistake(verdict, case.accepted))
    found.account = (
        f"{verdict} for {' or '.join(case.accepted)}; worst wall "
        f"{one_in(truth.worst_drift_ratio)}, at a sensor {one_in(truth.peak_drift_ratio.max())}, "
        f"tilt {truth.ground_tilt_rad:.4f} rad, slide {truth.base_slide_m:.2f} m; "
        f"{house.sensors[1].mount} mounts; {', '.join(note.code for note in result.reasons)}"
    )
    plain_worst = 0.0
    for (along, index), true in np.ndenumerate(truth.peak_drift_ratio):
        plain = plain_drift_ratio(house, case.record, index, AXES[along])
        plain_worst = max(plain_worst, plain)
        storey = result.storeys[index].along(AXES[along])
        wall = float(truth.wall_drift_ratio[along, index])
        if _compared(wall):
            low, high = storey.worst_wall_drift_ratio_low, storey.worst_wall_drift_ratio_high
            found.walls.add(wall, low, high if result.sound else None)
        if _compared(true) and sum(sensor.level == index + 1 for sensor in house.sensors) == 1:
            low, high = storey.peak_drift_ratio_low, storey.peak_drift_ratio_high
            found.sensors.add(float(true), low, high if result.sound else None)
            if storey.peak_drift_ratio is not None:
                found.errors.append(100 * (storey.peak_drift_ratio / true - 1))
                found.plain_errors.append(100 * (plain / true - 1))
    limits = house.applied_limits
    plain_verdict: Verdict = "yellow" if plain_worst >= limits.drift_yellow_ratio else "green"
    plain_verdict = "red" if plain_worst >= limits.drift_red_ratio else plain_verdict
    found.plain_mistake = mistake(plain_verdict, case.accepted)
    return found


def print_scores(scores: Sequence[Marks]) -> None:
    groups = {"all houses": [one for one in scores if one.key.family != SMALL]}
    for one in scores:
        groups.setdefault(one.key.family, []).append(one)
    heads = [f"{name.capitalize()}s" for name in _MISTAKES]
    groups = {name: group for name, group in groups.items() if group}
    print("Verdicts; those of plain double integration are in brackets.\n")
    print_table(
        ["Family", "Houses", *heads, "Accepted unknowns"],
        [[name, *_verdict_cells(group)] for name, group in groups.items()],
    )
    print("\nErrors of drift at the sensor in % (median / 90th percentile / lowest), and truths")
    print("outside the bounds for the sensor and for the worst wall.\n")
    print_table(
        ["Family", "yure", "Plain", "Above", "Below", "Wall above", "Wall below"],
        [[name, *_drift_cells(group)] for name, group in groups.items()],
    )


def missed_targets(scores: Sequence[Marks]) -> list[str]:
    houses = [one.mistake for one in scores if one.key.family != SMALL]
    small = [one.verdict for one in scores if one.key.family == SMALL]
    missed = []
    if greens := sum(one.mistake == "false green" for one in scores):
        missed.append(f"false greens: {greens}, and there must be none")
    if houses and (share := houses.count("false alarm") / len(houses)) >= _MOST_FALSE_ALARMS:
        missed.append(f"false alarms: {share:.1%}, and they must be under {_MOST_FALSE_ALARMS:.0%}")
    if small and (share := small.count("green") / len(small)) < _LEAST_SMALL_GREEN:
        missed.append(f"green in small earthquakes: {share:.1%}, under {_LEAST_SMALL_GREEN:.1%}")
    return missed


def _compared(drift_ratio: float | np.float64) -> bool:
    return bool(_COMPARED_RATIOS[0] < drift_ratio < _COMPARED_RATIOS[1])


def _verdict_cells(scores: Sequence[Marks]) -> list[object]:
    own = Counter(one.mistake for one in scores)
    plain = Counter(one.plain_mistake for one in scores)
    excused = sum(one.verdict == "unknown" and not one.mistake for one in scores)
    return [len(scores), *(f"{own[kind]} ({plain[kind]})" for kind in _MISTAKES), excused]


def _drift_cells(scores: Sequence[Marks]) -> list[str]:
    def pooled(part: str) -> list[float]:
        return [value for one in scores for value in attrgetter(part)(one)]

    beyond = map(pooled, ("sensors.above", "sensors.below", "walls.above", "walls.below"))
    return [
        *(error_spread(pooled(part)) for part in ("errors", "plain_errors")),
        *(f"{sum(each)} of {len(each)}" for each in beyond),
    ]
