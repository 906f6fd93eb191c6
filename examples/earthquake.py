"""An earthquake's verdict, and a plot of the lowest storey's loop and stiffness spectrum.

yure simulate config/houses/two-storey-wood.toml --pga 7 --out quake.csv
python examples/earthquake.py config/houses/two-storey-wood.toml quake.csv
"""

import sys

import matplotlib.pyplot as plt

import yure

house, record = sys.argv[1:]
result = yure.analyze(house, record, curves=True)
print(result["verdict"])
for number, storey in enumerate(result["storeys"], 1):
    print(f"storey {number} drifted by 1/{1 / storey['x']['peak_drift_ratio']:.0f} along x")

history = result["curves"]["storey1_principal_history"]
spectrum = result["curves"]["storey1_x_spectrum"]
used = spectrum["weight"] > 0.01 * spectrum["weight"].max()
figure, (left, right) = plt.subplots(ncols=2, figsize=(9, 4), layout="constrained")
left.plot(100 * history["drift_ratio"], history["shear_n"] / 1e3, linewidth=0.6)
left.set(xlabel="Drift along the principal direction [%]", ylabel="Shear [kN]")
right.plot(spectrum["frequency_hz"][used], spectrum["stiffness_n_m"][used] / 1e6, ".")
right.axhline(result["storeys"][0]["x"]["stiffness_n_m"] / 1e6, color="black", linestyle="--")
right.set(xlabel="Frequency [Hz]", ylabel="Stiffness along x [kN/mm]")
figure.savefig("storey1.png")
