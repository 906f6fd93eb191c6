"""What is published: one state, and Home Assistant's discovery of each of its keys."""

import hashlib
import re

import msgspec

from yure import __version__
from yure.model.facts import HouseStatus
from yure.node.service import Node
from yure.wording.notes import Note, say

_EXPIRES_S = 120  # Home Assistant drops a state that is not repeated, should the node hang
_STATUSES = ("red", "yellow", "unknown", "green", "quiet")
# Home Assistant takes the bare word "unknown" for no value at all.
_STATUS = "{{ 'unjudged' if value_json.status == 'unknown' else value_json.status }}"
_OPTIONS = [status.replace("unknown", "unjudged") for status in _STATUSES]
_ENTITIES: dict[str, tuple[str, dict[str, object]]] = {
    "status": ("sensor", {"device_class": "enum", "options": _OPTIONS, "value_template": _STATUS}),
    "advice": ("sensor", {"icon": "mdi:message-alert"}),
    "intensity": ("sensor", {"icon": "mdi:pulse", "suggested_display_precision": 1}),
    "must_leave": ("binary_sensor", {"device_class": "safety"}),
    "shaking": ("binary_sensor", {"device_class": "vibration"}),
    "needs_care": ("binary_sensor", {"device_class": "problem"}),
}


class HouseState(msgspec.Struct, frozen=True):
    status: HouseStatus
    advice: str  # for a speaker to read out
    intensity: float | None  # JMA, of the latest earthquake
    must_leave: bool
    shaking: bool
    needs_care: bool
    problems: tuple[str, ...]


class Topics:
    """Named after the node and not its key, so that a replaced lead keeps its automations."""

    def __init__(self, node_name: str) -> None:
        is_plain = re.fullmatch(r"[A-Za-z0-9_-]+", node_name)
        self.name = node_name if is_plain else hashlib.sha256(node_name.encode()).hexdigest()[:12]
        self.state = f"yure/{self.name}/state"
        self.availability = f"yure/{self.name}/availability"

    def discovery(self, house_name: str, lang: str) -> dict[str, bytes]:
        device = {"identifiers": [f"yure_{self.name}"], "name": house_name, "model": "yure"}
        found = {}
        for key, (platform, own) in _ENTITIES.items():
            value = f"value_json.{key}"
            value = f"'ON' if {value} else 'OFF'" if platform == "binary_sensor" else value
            config = {
                "name": say(f"mqtt.{key}", lang),
                "unique_id": f"yure_{self.name}_{key}",
                "state_topic": self.state,
                "value_template": f"{{{{ {value} }}}}",
                "availability_topic": self.availability,
                "expire_after": _EXPIRES_S,
                "device": device | {"sw_version": __version__},
                "origin": {"name": "yure", "sw_version": __version__},
            }
            topic = f"homeassistant/{platform}/{self.name}/{key}/config"
            found[topic] = msgspec.json.encode(config | own)
        return found


def house_state(node: Node, problems: tuple[Note, ...], lang: str) -> HouseState:
    """From memory alone, so that a stalled card holds nothing up."""
    found, findings = node.journal.assessment, node.journal.facts.findings
    measured = (finding for finding in findings if finding.jma_intensity is not None)
    latest = max(measured, key=lambda each: (each.utc_s, each.id, each.revision), default=None)
    shaking = node.recorder.onset_age_s is not None
    if found.must_leave:
        advice = say("verdict.advice_red", lang)
    elif shaking:
        advice = say("mqtt.protect_yourself", lang)
    elif found.status == "quiet":
        advice = say("status.quiet", lang)
    else:
        advice = say(f"verdict.advice_{found.status}", lang)
    intensity = latest.jma_intensity if latest else None
    return HouseState(
        found.status,
        advice,
        None if intensity is None else float(intensity),
        found.must_leave,
        shaking,
        bool(problems),
        tuple(problem.text(lang) for problem in problems),
    )
