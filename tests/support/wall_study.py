"""Measures the figures of docs/walls.md on simulated houses.

Run from tests/: python -m support.wall_study [FIRST_SEED]
"""

import sys
from typing import get_args

import numpy as np

from support.plan_houses import column, identify, named, naming_trial, random_house, with_noise
from yure.model.plan import Estimator


def naming(seeds):
    for grade in ("calibrated", "raw"):
        for during in (True, False):
            trials = [naming_trial(seed, during, grade) for seed in seeds]
            when = "during the record" if during else "between two records"
            print(
                f"{grade}, weakened {when}: named alone {sum(t[1] for t in trials)}, "
                f"intact houses with a wall named {sum(bool(t[0]) for t in trials)}, "
                f"of {len(seeds)}",
                flush=True,
            )


def accuracy(seeds, law, mount):
    """Linear houses at 0.3 to 3 m/s², yielding ones at 3 to 10."""
    rows = {"calibrated": [], "raw": []}
    for seed in seeds:
        one = random_house(seed, mount)
        pga_m_s2 = np.random.default_rng(seed).uniform(*((0.3, 3) if law == "linear" else (3, 10)))
        truth = one.shake(pga_m_s2, seed, law)
        drift, shear = (
            np.abs(list(histories.values())).max(axis=1)
            for histories in (truth.wall_drift_ratio, truth.wall_shear_n)
        )
        for grade, found in rows.items():
            result = identify(one.house, truth.record, grade, seed)
            walls, stiffness = result.walls, one.stiffness_n_m[: len(drift)]
            found.append(
                [
                    column(walls, "peak_drift_ratio") / drift - 1,
                    column(walls, "peak_drift_ratio_high") / drift - 1,
                    column(walls, "peak_shear_n") / shear - 1,
                    column(walls, "stiffness_n_m") / stiffness - 1,
                    np.full(len(walls), len(named(result))),
                ]
            )
    for grade, found in rows.items():
        _print_accuracy(f"{law}, {mount}, {grade}", law, *np.concatenate(found, axis=1))


def estimators(seeds):
    """The thesis's test: white noise of 5 % of each channel's root mean square."""
    errors = {name: ([], []) for name in get_args(Estimator)}
    for seed in seeds:
        one = random_house(seed)
        record = with_noise(one.shake(1.5, seed).record, 0.05, seed)
        for name, (walls, floors) in errors.items():
            found = identify(one.house, record, "perfect", estimator=name)
            error = column(found.walls + found.floors, "stiffness_n_m") / one.stiffness_n_m - 1
            walls.extend(error[: len(found.walls)])
            floors.extend(error[len(found.walls) :])
    for name, (walls, floors) in errors.items():
        print(f"5 % noise, {name}: walls {_spread(walls)}; panels {_spread(floors)}", flush=True)


def _spread(errors):
    """A value that was not given counts as 100 % off."""
    median, high = 100 * np.percentile(np.nan_to_num(np.abs(errors), nan=1), [50, 95])
    return f"{median:.1f} / {high:.1f} %"


def _print_accuracy(title, law, drift, bound, shear, stiffness, weakened):
    line = (
        f"{title}: {len(drift)} walls; drift {_spread(drift)}; "
        f"bound holds {np.mean(bound >= 0):.1%}, {np.median(bound):.0%} over; "
        f"shear {_spread(shear)}"
    )
    if law == "linear":
        line += f"; stiffness {_spread(stiffness)}"
    if law != "wood":
        line += f"; any wall named: {weakened.any()}"
    print(line, flush=True)


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    seeds = range(first, first + 20)
    print("Errors are median / 95th percentile.")
    for law, mount in (
        ("linear", "floor"),
        ("wood", "floor"),
        ("wood", "post"),
        ("steel", "floor"),
    ):
        accuracy(seeds, law, mount)
    estimators(seeds)
    naming(seeds)
