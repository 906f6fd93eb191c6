"""Each damping method's bias on simulated houses. From tests/: python -m support.damping_bias"""

from collections import defaultdict

import numpy as np

from support import tremor
from yure.analysis.ambient.measure import measure
from yure.model.record import Record
from yure_tools.simulator.motion import synthetic_motion, with_rest

FREQUENCY_HZ = 4.0
DAMPING_RATIOS = (0.005, 0.01, 0.02, 0.05, 0.1)


def microtremor(damping_ratio, seed):
    motion = tremor.tremor(FREQUENCY_HZ, damping_ratio, seed)
    return measure(tremor.house(), tremor.record(motion, seed=seed), screen=False, spectrum="mem")


def decay(damping_ratio, seed):
    record = tremor.record(tremor.knock(FREQUENCY_HZ, damping_ratio), noise=2.5e-4, seed=seed)
    return measure(tremor.house(), record, "decay")


def sweep(damping_ratio, seed, shaker="shaker", steps=None):
    force = tremor.sweep_force(3, 5, steps=steps)
    motion = tremor.respond(0 * force, force, FREQUENCY_HZ, damping_ratio)
    record = tremor.record(motion, noise=2.5e-4, seed=seed)
    record = Record((*record.names, "shaker"), np.vstack([record.values, force]), record.rate_hz)
    return measure(tremor.house(), record, "sweep", shaker)


def sweep_without_force(damping_ratio, seed):
    return sweep(damping_ratio, seed, None)


def earthquake(damping_ratio, seed):
    ground = with_rest(synthetic_motion(0.2, seed=seed), tremor.RATE_HZ, 5, 85)[0]
    motion = tremor.respond(ground, 0 * ground, FREQUENCY_HZ, damping_ratio)
    return measure(tremor.house(), tremor.record(motion, noise=2.5e-4, seed=seed), "earthquake")


KINDS = (microtremor, decay, sweep, sweep_without_force, earthquake)


def errors(kind, damping_ratio, seeds):
    """Relative errors per (curve, method); NaN where a method gave nothing."""
    found = defaultdict(list)
    for seed in seeds:
        for estimate in kind(damping_ratio, seed).result.axes["x"].damping:
            ratio = estimate.damping_ratio or np.nan
            found[estimate.curve, estimate.method].append(ratio / damping_ratio - 1)
    return found


def main(seeds=range(30)):
    for kind in KINDS:
        columns = [errors(kind, ratio, seeds) for ratio in DAMPING_RATIOS]
        for key in dict.fromkeys(key for column in columns for key in column):
            cells = []
            for column in columns:
                values = 100 * np.array([v for v in column[key] if np.isfinite(v)])
                missed = f" ({len(values)})" if len(values) < len(seeds) else ""
                figures = f"{round(values.mean()):+} ± {values.std():.0f}" if len(values) else "-"
                cells.append(figures + missed)
            print("|", " | ".join([kind.__name__, *key, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
