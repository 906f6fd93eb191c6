"""Measures the figures of docs/walls.md on simulated houses.

Run from tests/: python -m support.wall_study [FIRST_SEED]
"""

import sys

import numpy as np

from support.plan_houses import column, identify, named, naming_trial, random_house


def naming(seeds):
    for grade in ("calibrated", "raw"):
        for during in (True, False):
            trials = [naming_trial(seed, during, grade) for seed in seeds]
            when = "during the record" if during else "between two records"
            print(
                f"{grade}, weakened {when}: named alone {sum(t[1] for t in trials)}, "
                f"intact houses with a wall named {sum(bool(t[0]) for t in trials)}, "
                f"of {len(seeds)}"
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
                    column(walls, "stiffness_error_n_m") / stiffness,
                    np.full(len(walls), len(named(result))),
                ]
            )
    for grade, found in rows.items():
        _print_accuracy(f"{law}, {mount}, {grade}", law, *np.concatenate(found, axis=1))


def _print_accuracy(title, law, drift, bound, shear, stiffness, error, weakened):
    def spread(values):
        median, high = 100 * np.percentile(np.nan_to_num(np.abs(values), nan=1e9), [50, 95])
        return f"{median:.1f} / {high:.1f} %"

    line = (
        f"{title}: {len(drift)} walls; drift {spread(drift)}; "
        f"bound holds {np.mean(bound >= 0):.1%}, {np.median(bound):.0%} over; shear {spread(shear)}"
    )
    if law == "linear":
        within = np.mean(np.abs(stiffness) < 2 * error)
        line += f"; stiffness {spread(stiffness)}, {within:.0%} within 2 standard errors"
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
    naming(seeds)
