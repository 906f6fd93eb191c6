"""A house's seismic score from its walls, and the intensity of a ground motion.

yure simulate config/houses/two-storey-wood.toml --pga 7 --out quake.csv
python examples/score.py config/houses/two-storey-scored.toml quake.csv
"""

import sys

import yure

house, record = sys.argv[1:]
try:
    rated, ground = yure.score(house), yure.intensity(record)
except yure.InputError as error:
    sys.exit(str(error))
print(f"score {rated['score']:.2f}: {rated['band']}")
print(f"peak {ground['pga_m_s2']:.1f} m/s2, JMA intensity {ground['jma_intensity']}")
