"""What `yure doctor` and `yure calibrate` ask of the running node, which holds the sensors."""

import msgspec
from starlette.responses import Response

from yure.errors import InputError
from yure.node.checks.axes import chip_motion
from yure.node.checks.placement import Vector
from yure.node.checks.six_position import REST_S, at_rest, fit_gain_and_offset
from yure.node.checks.survey import sensor_names
from yure.node.page.installation import Installation
from yure.node.page.visit import Visit
from yure.node.service import Node
from yure.wording.notes import note

_MUTE_S = 15.0  # renewed with each reading, so a command that dies leaves the node awake


class Tools:
    def __init__(self, node: Node, installation: Installation) -> None:
        self._node, self._installation = node, installation

    def checks(self, visit: Visit) -> Response:
        return _json(self._installation.run_checks())

    def rest(self, visit: Visit) -> Response:
        """The sensor's uncorrected reading in a list, which is empty unless it rests on a face."""
        name = self._sensor(visit)
        self._node.mute(_MUTE_S)
        motion = chip_motion(self._node.recent(REST_S, raw=True), name)
        reading = None if motion is None else at_rest(motion)
        return _json([] if reading is None else [reading.tolist()])

    def calibrate(self, visit: Visit) -> Response:
        name = self._sensor(visit)
        try:
            readings = msgspec.json.decode(visit.fields.get("readings", ""), type=list[Vector])
        except msgspec.DecodeError as error:
            raise InputError(f"readings: {error}") from None
        gain, offset_m_s2 = (tuple(found.tolist()) for found in fit_gain_and_offset(readings))
        self._node.calibration.set_sensor(name, gain, offset_m_s2)
        self._node.changes.add("command", note("status.calibrated", sensor=name))
        return _json({"gain": gain, "offset_m_s2": offset_m_s2})

    def _sensor(self, visit: Visit) -> str:
        if self._node.settings.role == "peer":
            raise InputError("the lead node keeps every floor's calibration; run this there")
        name, names = visit.fields.get("sensor", ""), sensor_names(self._node.heartbeat())
        for known in names:
            if known.casefold() == name.casefold():
                return known
        raise InputError(f"no sensor is named {name!r}; this house has {', '.join(names)}")


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")
