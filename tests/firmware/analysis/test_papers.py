"""The rows of docs/papers.md, each against its paper's table or against theory."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import yure
from support.plan_houses import plan_house, shake
from support.shaking import DAMAGING, GENTLE, house, measured
from yure.analysis.event.stiffness_spectrum import stiffness_spectra
from yure.analysis.mechanics.eigenmodes import frame_modes, shear_modes
from yure.analysis.mechanics.frame import Frame
from yure.analysis.mechanics.restoring_force import fit_low_cut_loop
from yure.model.house import House, Sensor, Storey
from yure.model.masses import storey_masses_kg
from yure_tools import read_record
from yure_tools.simulator.motion import synthetic_motion

# JP2016-194514: its model, and the mean and largest errors of its table 3.
MASS_KG = np.array([22e3, 22e3, 22e3, 18e3])
STIFFNESS_N_M = np.array([38e6, 32e6, 24e6, 20e6])
DAMPING_N_S_M = np.array([30e3, 35e3, 40e3, 45e3])
TABLE_3_MEAN = np.array([[0.6318, 0.5343, 0.4809, 0.4665], [12.73, 10.44, 8.20, 7.80]]) / 100
TABLE_3_MOST = np.array([[1.0928, 0.9919, 0.9033, 1.0868], [34.94, 34.05, 24.54, 23.73]]) / 100
# Shintani's tables 2.1 and 2.2. Per storey: the two walls along x, then the two along y.
WALLS_N_M = 1e5 * np.array(
    [[35, 20, 20, 30], [30, 25, 30, 20], [35, 20, 25, 30], [33, 25, 20, 25], [35, 20, 25, 20]]
)
WALLS = np.array([[1, 0, 7.5], [1, 0, -7.5], [0, 1, -5], [0, 1, 5]])  # from x, y and turn
TABLE_2_2_HZ = {
    "x": [0.40, 1.17, 1.82, 2.63, 3.44],
    "y": [0.39, 1.12, 1.82, 2.40, 2.75],
    "torsion": [0.58, 1.69, 2.26, 2.73, 3.96],
}
# The table's frequencies are those of half the mass at the centre and half at the corners.
THESIS_PLAN = {
    "x_lines_m": [0, 5, 10],
    "y_lines_m": [0, 7.5, 15],
    "storey": [{"mass_shares": [[1, 0, 1], [0, 4, 0], [1, 0, 1]]}] * 5,
}


def patent_levels(ground_m_s2):
    """The model's exact response, solved at each frequency."""
    ground = np.fft.rfft(np.pad(ground_m_s2, (300, 0)), 8192)
    omega = 2 * np.pi * np.fft.rfftfreq(8192, 0.01)[:, None, None]
    to_drift = np.eye(4) - np.eye(4, k=-1)
    springs = to_drift.T * (STIFFNESS_N_M + 1j * omega * DAMPING_N_S_M) @ to_drift
    moved = np.linalg.solve(springs - omega**2 * np.diag(MASS_KG), MASS_KG[None, :, None])
    return np.fft.irfft(np.vstack([ground, (1 + (omega**2 * moved)[..., 0].T) * ground]))


LEVELS = patent_levels(synthetic_motion(1.0, 30, 100, seed=4)[0])


def patent_result(levels=range(5), masses_kg=MASS_KG, **options):
    storeys = tuple(Storey(3.0, mass_kg and float(mass_kg)) for mass_kg in masses_kg)
    model = House("Patent", "steel", storeys, tuple(Sensor(f"L{n}", n) for n in levels))
    noise = np.random.default_rng(0).normal(0, 1e-4, LEVELS.shape)
    record = yure.Record([f"L{n}_x" for n in range(5)], LEVELS + noise, 100)
    return yure.analyze(model, record, **options)


def errors_in_noise(levels):
    random, errors = np.random.default_rng(0), []
    for _ in range(100):
        noisy = levels * random.uniform(0.97, 1.03, levels.shape)
        spectra = stiffness_spectra(MASS_KG, noisy, 100, "transfer2")
        found = np.transpose([spectra.weighted(n) for n in range(4)])
        errors.append(np.abs(found / [STIFFNESS_N_M, DAMPING_N_S_M] - 1))
    return np.array(errors)


def test_the_patents_weights_meet_its_mean_errors_under_another_motion():
    assert (errors_in_noise(LEVELS).mean(axis=0) < TABLE_3_MEAN).all()


@pytest.mark.reference
def test_the_patents_weights_meet_its_table_3_under_el_centro(shared):
    errors = errors_in_noise(read_record(shared / "cases/shear4/record.csv.gz").values)
    assert (errors.mean(axis=0) < TABLE_3_MEAN).all() and (errors.max(axis=0) < TABLE_3_MOST).all()


def test_the_patents_frequencies_and_a_uniform_buildings_shapes():
    omega_rad_s = 2 * np.pi * shear_modes(MASS_KG, STIFFNESS_N_M)[0]
    assert omega_rad_s == pytest.approx([13.6689, 35.6420, 52.9320, 67.6712], abs=1e-4)
    sines = np.sin(np.outer([1, 3, 5], [1, 2, 3]) * np.pi / 7)
    largest = np.take_along_axis(sines, np.abs(sines).argmax(axis=1)[:, None], axis=1)
    assert shear_modes(np.ones(3), np.ones(3))[1] == pytest.approx(sines / largest)


def test_the_curves_of_the_patents_model_are_its_springs():
    curves = patent_result(curves=True)["curves"]
    omega_rad_s = 2 * np.pi * curves["modes_x"]["frequency_hz"]
    assert omega_rad_s == pytest.approx([13.6689, 35.6420, 52.9320, 67.6712], rel=0.002)
    spectrum, history = curves["storey2_x_spectrum"], curves["storey2_x_history"]
    band = (spectrum["frequency_hz"] > 1.5) & (spectrum["frequency_hz"] < 3)
    assert np.median(spectrum["stiffness_n_m"][band]) == pytest.approx(32e6, rel=0.002)
    assert spectrum["weight"] @ spectrum["damping_n_s_m"] == pytest.approx(35e3, rel=0.03)
    peak_hz = spectrum["frequency_hz"][band][spectrum["transfer_ratio"][band].argmax()]
    assert peak_hz == pytest.approx(13.6689 / (2 * np.pi), abs=0.06)
    slope_n = np.polyfit(history["drift_ratio"], history["shear_n"], 1)[0]
    assert slope_n == pytest.approx(32e6 * 3.0, rel=0.01)


def test_unknown_masses_give_no_column_in_newtons():
    curves = patent_result(masses_kg=[None] * 4, curves=True)["curves"]
    assert [c for table in curves.values() for c in table if re.search("_n(_|$)", c)] == []
    top = curves["storey4_x_spectrum"]
    assert top["weight"] @ top["stiffness_per_mass_1_s2"] == pytest.approx(20e6 / 18e3, rel=0.005)


@pytest.mark.parametrize(
    ("missing", "errors"),
    [
        (0, [None, 0.005, 0.005, 0.005]),
        (1, [None, None, 0.005, 0.005]),
        (3, [0.03, 0.05, None, None]),
    ],
)
@pytest.mark.parametrize("weights", ["noise", "transfer2"])
def test_a_storey_keeps_its_stiffness_when_another_sensor_is_missing(missing, errors, weights):
    result = patent_result([n for n in range(5) if n != missing], weights=weights)
    for storey, true_n_m, error in zip(result["storeys"], STIFFNESS_N_M, errors, strict=True):
        assert storey["x"]["stiffness_n_m"] == (error and pytest.approx(true_n_m, rel=error))


def test_a_yielding_storey_keeps_its_stiffness_without_the_foundations_sensor():
    whole, part = (
        yure.analyze(house(levels=levels), measured(DAMAGING))["storeys"][1]["x"]["stiffness_n_m"]
        for levels in ([0, 1, 2], [1, 2])
    )
    assert part == pytest.approx(whole, rel=0.02)


def test_the_k_fit_is_blind_to_a_lasting_drift():
    time_s = np.arange(6000) / 100
    sway_m = 0.01 * np.sin(4 * np.pi * time_s) * np.exp(-(((time_s - 20) / 5) ** 2))
    lasting_m = 0.01 * (1 + np.tanh((time_s - 20) / 3))
    fit = fit_low_cut_loop(np.gradient(sway_m + lasting_m, 0.01), 5e6 * sway_m, 100)
    assert fit.k_stiffness_n_m == pytest.approx(5e6, rel=0.005)
    assert fit.k_relative_error < 0.02


def test_the_principal_loop_of_a_house_shaken_along_one_line():
    names = [f"L{n}_{axis}" for axis in "xy" for n in range(5)]
    values = np.vstack([0.6 * LEVELS, -0.8 * LEVELS])
    values += np.random.default_rng(0).normal(0, 1e-4, values.shape)
    storeys = tuple(Storey(3.0, mass_kg) for mass_kg in MASS_KG.tolist())
    model = House("Patent", "steel", storeys, tuple(Sensor(f"L{n}", n) for n in range(5)))
    result = yure.analyze(model, yure.Record(names, values, 100), curves=True)
    loop, shear_n = result["curves"]["storey1_principal_history"], MASS_KG @ LEVELS[1:]
    assert result["storeys"][0]["principal_direction_deg"] == pytest.approx(126.87, abs=0.5)
    assert np.abs(loop["shear_n"] - shear_n).max() < 0.01 * np.abs(shear_n).max()
    assert np.polyfit(loop["drift_ratio"], loop["shear_n"], 1)[0] == pytest.approx(114e6, rel=0.01)


def test_plain_drift_is_the_springs_own_in_a_linear_house():
    history = patent_result(drift="plain", curves=True)["curves"]["storey4_x_history"]
    elastic_m = -MASS_KG[3] * LEVELS[4] / STIFFNESS_N_M[3]
    assert 3.0 * np.abs(history["drift_ratio"]).max() == pytest.approx(
        np.abs(elastic_m).max(), rel=0.03
    )


@pytest.mark.parametrize("pga_m_s2", [GENTLE, DAMAGING])
def test_plain_drift_loses_the_lean_and_decides_nothing(pga_m_s2):
    record = measured(pga_m_s2, "post")
    default, plain = (yure.analyze(house("post"), record, drift=d) for d in ("tracked", "plain"))
    assert (plain["verdict"], plain["reasons"]) == (default["verdict"], default["reasons"])
    assert plain["warnings"][1:] == default["warnings"]
    ours, theirs = (result["storeys"][0]["x"] for result in (default, plain))
    assert [key for key in ours if ours[key] != theirs[key]] == ["peak_drift_ratio"]


def test_the_modes_of_the_thesis_table_2_2():
    model = plan_house(THESIS_PLAN, [66e3] * 5)
    frame = Frame(model, storey_masses_kg(model))
    stiffness_n_m = np.insert(WALLS_N_M, [1, 3], 0, axis=1).ravel()
    modes = frame_modes(frame, frame.line_masses_kg, stiffness_n_m)
    assert modes.shares.sum(axis=1) == pytest.approx(1)
    for kind, table_hz in enumerate(TABLE_2_2_HZ.values()):
        assert modes.frequency_hz[modes.shares.argmax(axis=1) == kind][:2] == pytest.approx(
            table_hz[:2], abs=0.005
        )
    assert modes.frequency_hz == pytest.approx(
        np.sort(np.ravel([*TABLE_2_2_HZ.values()])), abs=0.01
    )
    # The stiffer walls along x are at y = 0, so a floor that goes along +x turns clockwise.
    x_m, _, turn_rad = modes.shapes[1].T
    assert (np.diff(x_m) > 0).all() and (turn_rad < 0).all()


def thesis_building(storeys, inertia_m2):
    """The ground's x and y, each floor's x, y and turn, and the natural frequencies."""
    strain = np.kron(np.eye(storeys) - np.eye(storeys, k=-1), WALLS)
    springs = strain.T * WALLS_N_M[:storeys].ravel() @ strain
    mass = np.tile([1, 1, inertia_m2], storeys) * 66e3
    natural_rad_s = np.sqrt(np.linalg.eigvalsh(springs / np.sqrt(np.outer(mass, mass))))
    ground = np.fft.rfft(np.pad(synthetic_motion(1.0, 20, 50, 1)[:2], ((0, 0), (250, 0))), 6144)
    omega = 2 * np.pi * np.fft.rfftfreq(6144, 0.02)[:, None, None]
    carried = np.tile(np.vstack([ground, 0 * ground[0]]), (storeys, 1)).T[..., None]
    dynamic = springs * (1 + 0.04j * omega / natural_rad_s[0]) - omega**2 * np.diag(mass)
    floors = (carried + omega**2 * np.linalg.solve(dynamic, mass[:, None] * carried))[..., 0]
    return np.fft.irfft(ground), np.fft.irfft(floors.T), natural_rad_s / (2 * np.pi)


def analyzed(model, values, **options):
    names = [f"{sensor.name}_{axis}" for sensor in model.sensors for axis in "xy"]
    values = values + np.random.default_rng(0).normal(0, 1e-4, values.shape)
    return yure.analyze(model, yure.Record(names, values, 50), **options)


def test_a_record_of_the_thesis_building_gives_the_first_modes_of_its_table_2_2():
    ground, floors, _ = thesis_building(5, 40.625)
    sensors = tuple(Sensor(f"L{n}", n) for n in range(6))
    model = House("Thesis", "steel", (Storey(3.0, 66e3),) * 5, sensors)
    modes = analyzed(model, np.vstack([ground, np.delete(floors, np.s_[2::3], axis=0)]))["modes"]
    for axis in "xy":
        assert modes[axis][0]["frequency_hz"] == pytest.approx(TABLE_2_2_HZ[axis][0], abs=0.01)


def test_a_record_gives_the_modes_of_a_building_that_twists():
    ground, floors, true_hz = thesis_building(2, 81.25)
    places = [(n, x, y) for n in (1, 2) for x, y in ((0, 0), (10, 15))]
    model = plan_house({"x_lines_m": [0, 10], "y_lines_m": [0, 15]}, [66e3] * 2, places)
    values = np.vstack([ground, np.kron(np.eye(2), WALLS[[0, 2, 1, 3]]) @ floors])
    modes = analyzed(model, values, curves=True)["curves"]["modes"]
    assert modes["frequency_hz"] == pytest.approx(true_hz, rel=0.005)
    assert modes["x_share"] + modes["y_share"] + modes["torsion_share"] == pytest.approx(1)


def test_fourier_forces_are_the_smallest_that_balance_the_floor():
    plan = {"x_lines_m": [0, 8], "y_lines_m": [0, 6]}
    model = plan_house(plan, [12e3], [(1, 0, 0), (1, 8, 6)])
    record = shake(model).record
    result = yure.analyze(model, record, wall_forces="fourier", curves=True)
    tables = (f"storey1_{axis}_line{n}_history" for axis in "xy" for n in (1, 2))
    found = np.array([result["curves"][name]["shear_n"] for name in tables])
    lines = np.array(
        [record.values[record.names.index(n)] for n in ("S0_x", "S1_x", "S0_y", "S1_y")]
    )
    lines -= lines[:, :200].mean(axis=1, keepdims=True)
    balance = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [3, -3, -4, 4]])
    smallest = np.linalg.pinv(balance) @ balance @ (-6e3 * lines)
    assert (found - smallest).std() < 0.1 * smallest.std()
    assert np.abs([4, -4, 3, -3] @ found).max() < 1e-6 * np.abs(found).max()
    assert [wall["peak_shear_n"] for wall in result["walls"]] == np.abs(found).max(axis=1).tolist()
    assert result["reasons"] == yure.analyze(model, record)["reasons"]
    with pytest.raises(yure.InputError, match="every wall line"):
        yure.analyze(plan_house(plan, [12e3], [(1, 0, 0)]), record, wall_forces="fourier")


@pytest.mark.reference
def test_the_papers_outputs_as_a_user_gets_them(shared, yure):
    check = [sys.executable, shared / "faults/scripts/papers.py", yure.path, shared / "cases"]
    done = subprocess.run(check, capture_output=True, text=True)
    *others, last = done.stdout.splitlines()
    assert [line[:2] for line in others] == ["ok"] * 9, done.stdout + done.stderr
    # The last line asks for table 2.2, but its case has all the mass at the corners, and so twice
    # the table's rotational inertia. The case's damping is 2 % in the first mode: c/k = 0.04/ω.
    wall = json.loads((shared / "cases/rigid5/truth.json").read_text())["walls"][0]
    true_hz = 0.04 * wall["stiffness_n_m"] / wall["damping_n_s_m"] / (2 * np.pi)
    assert float(re.search(r"rigid5: .* ([\d.]+) Hz", last)[1]) == pytest.approx(true_hz, rel=0.01)
