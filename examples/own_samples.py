"""Samples of your own: a house is knocked, and rings at 5 Hz with 3 % damping.

python examples/own_samples.py config/houses/two-storey-wood.toml
"""

import sys

import numpy as np

import yure

rate_hz, omega_rad_s, damping_ratio = 100, 2 * np.pi * 5, 0.03
since_knock_s = np.maximum(np.arange(-2, 18, 1 / rate_hz), 0)
ringing = np.exp(-damping_ratio * omega_rad_s * since_knock_s) * np.sin(omega_rad_s * since_knock_s)
values = np.outer([0, 0.06, 0.1], ringing)  # m/s², a row for each channel
values += np.random.default_rng(0).normal(0, 1e-4, values.shape)

record = yure.Record(["L0_x", "L1_x", "L2_x"], values, rate_hz)
mode = yure.ambient(sys.argv[1], record, kind="decay")["modes"]["x"][0]
print(f"{mode['frequency_hz']:.1f} Hz, damping {mode['damping_ratio']:.1%}")
