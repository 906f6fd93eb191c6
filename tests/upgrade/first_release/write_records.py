"""Run by the first release's Python: records as short as a node can judge.

Usage: write_records.py GREEN RED
"""

import sys
from pathlib import Path

import numpy as np

from support.nodes import quake
from yure import Record
from yure_tools import write_record


def write(record, path):
    values = record.values
    noise_m_s2 = np.random.default_rng(0).normal(0, 0.001, values.shape)
    write_record(Record(record.names, values + noise_m_s2, record.rate_hz), Path(path))


if __name__ == "__main__":
    green, red = sys.argv[1:]
    write(quake(1.0, before_s=10.0), green)
    write(quake(22.0, before_s=10.0), red)
