import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from yure.errors import InputError
from yure.node.checks.six_position import at_rest, fit_gain_and_offset

G = 9.80665
FACES = G * np.vstack([np.eye(3), -np.eye(3)])


def test_gain_and_offset_are_found_on_a_table_that_is_not_level():
    gain, offset = np.array([1.08, 0.93, 1.02]), np.array([0.7, -0.4, 0.2])
    tilts = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.1, (6, 3)))
    found_gain, found_offset = fit_gain_and_offset(tilts.apply(FACES) * gain + offset)
    assert found_gain == pytest.approx(gain, abs=1e-9)
    assert found_offset == pytest.approx(offset, abs=1e-9)


@pytest.mark.parametrize("readings", [[], FACES[:5], FACES[[0, 0, 2, 3, 4, 5]], FACES * 1.3])
def test_readings_that_prove_nothing_are_refused(readings):
    with pytest.raises(InputError):
        fit_gain_and_offset(readings)


def test_only_a_still_sensor_on_a_face_is_read():
    noise = np.random.default_rng(0).normal(size=(3, 200))
    assert at_rest(FACES[1][:, None] + 0.002 * noise) == pytest.approx(FACES[1], abs=1e-3)
    assert at_rest(FACES[1][:, None] + 0.05 * noise) is None
    assert at_rest((FACES[0] + FACES[1])[:, None] / 2**0.5 + 0.002 * noise) is None
    assert at_rest(0.002 * noise) is None
