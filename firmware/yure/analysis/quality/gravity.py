"""What gravity, if a record holds it, says of its unit and of how the sensors stand."""

from collections.abc import Iterator

from yure.analysis.quality.channels import Motion
from yure.arrays import GRAVITY_M_S2
from yure.wording.notes import Note, note

_GRAVITY_IN = {"g": 1.0, "gal": 100 * GRAVITY_M_S2}
_GAIN_SPREAD = 0.08  # the ADXL355's
_HOLDS_GRAVITY_M_S2 = 2.0  # a smaller reading at rest may be a chip's own offset


def against_gravity(motion: Motion) -> Iterator[Note]:
    pulls = {key: abs(offset) for key, offset in motion.offset_m_s2.items()}
    verticals = {name: pull for (name, axis), pull in pulls.items() if axis == "z"}
    for unit, gravity in _GRAVITY_IN.items():
        if verticals and all(abs(pull / gravity - 1) < _GAIN_SPREAD for pull in verticals.values()):
            yield note("analysis.wrong_unit", unit=unit)
            return
    sideways = [
        key for key, pull in pulls.items() if key[1] != "z" and 0.5 < pull / GRAVITY_M_S2 < 1.2
    ]
    for name, axis in sideways:
        yield note("analysis.not_level", sensor=name, axis=axis)
    for name, pull in () if sideways else verticals.items():
        if pull > _HOLDS_GRAVITY_M_S2 and abs(pull / GRAVITY_M_S2 - 1) > 2.5 * _GAIN_SPREAD:
            yield note("analysis.wrong_gain", sensor=name, m_s2=pull)
