import numpy as np
import pytest

from support.plan_houses import RATE_HZ, plan_house, shake
from yure.analysis.mechanics.frame import Frame
from yure.errors import InputError
from yure_tools.simulator.plan_house import Weakening, natural_rad_s, simulate_plan
from yure_tools.simulator.springs import LAWS

BOX = {"x_lines_m": [0, 10], "y_lines_m": [0, 6]}


def test_frequencies_of_a_symmetric_storey():
    frame = Frame(plan_house(BOX, [2e4]), np.array([2e4]))
    sway_x, sway_y = 2 * 3e6 / 2e4, 2 * 5e6 / 2e4
    twist = (2 * 3e6 * 3**2 + 2 * 5e6 * 5**2) / (2e4 * (3**2 + 5**2))
    found = natural_rad_s(frame, np.array([3e6, 3e6, 5e6, 5e6]))
    assert found**2 == pytest.approx([sway_x, twist, sway_y])


@pytest.mark.parametrize("loss", [0, 0.5])
def test_steady_response_to_a_sine(loss):
    mass, stiffness, omega, ratio = 2e4, 3e6, 9.0, 0.1
    time_s = np.arange(1500) / RATE_HZ
    ground = np.outer([1, 0, 0], np.sin(omega * time_s) * np.sin(np.pi * time_s / 15) ** 2)
    found = simulate_plan(
        plan_house(BOX, [mass]),
        ground,
        RATE_HZ,
        stiffness_n_m=np.full(4, stiffness),
        damping_ratio=ratio,
        law=LAWS["linear"],
        weaken=[Weakening(1, "x", line, loss) for line in (1, 2)],
    )
    natural = (2 * stiffness / mass) ** 0.5
    drift_m = 1 / abs((1 - loss) * natural**2 - omega**2 + 2j * ratio * natural * omega)
    assert found.peak_drift_ratio[:, 0] == pytest.approx([drift_m / 2.8, 0], rel=0.02, abs=1e-12)


@pytest.mark.parametrize(
    "text", ["", "1:z:1:0.3", "1:x:1:30", "1:x:1:0", "1:x:1:0.3@", "1:x:1:nan"]
)
def test_a_malformed_weakening_is_refused(text):
    with pytest.raises(InputError, match="such as"):
        Weakening.parse(text)


@pytest.mark.parametrize(
    ("text", "words"), [("1:x:3:0.3", "no such wall"), ("1:x:2:.3@99", "lasts 21 s")]
)
def test_an_impossible_weakening_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        shake(plan_house(BOX), weaken=[Weakening.parse(text)])
