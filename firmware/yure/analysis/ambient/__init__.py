"""A house between earthquakes: modes, damping and screening scores from small motions.

`measure` runs the steps: `levels` resamples the record, `quiet` drops transients, `tones` finds
machines, `peaks` fits resonances, `mode_selection` picks the modes, and `methods` estimates
their damping. Tests with a known force go through `forced`.

A threshold that names no source is empirical: set by judgement, and checked on the simulated
records of tests/support/tremor.py. Only `result` and `trend` are free of scipy.
"""
