"""Every address of the node's page."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import msgspec
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from yure.errors import InputError
from yure.node.hub_choice import HubChoice
from yure.node.mqtt.bridge import Bridge
from yure.node.page.event_files import EventFiles, Reporter
from yure.node.page.guard import Guard, View
from yure.node.page.household import Household
from yure.node.page.inspector import Inspector
from yure.node.page.installation import Installation
from yure.node.page.network import NetworkStep
from yure.node.page.steps import Steps, step_path
from yure.node.page.survey import SurveyPages
from yure.node.page.tools import Tools
from yure.node.page.upkeep import Upkeep
from yure.node.page.visit import Visit
from yure.node.service import Node
from yure.node.storage import disk
from yure.node.storage.state import StateFolder
from yure.provision.access import CODE_FILE, Access, code_file, new_code, parse_access

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Extras:
    """What a lead's page reaches besides the node."""

    hub: HubChoice
    bridge: Bridge
    reporter: Reporter | None


def routes(node: Node, extras: Extras | None) -> list[BaseRoute]:
    """A peer has no `extras`."""
    guard = Guard(_access(node), partial(_save_access, node.state))
    installation = Installation(node)
    tools = Tools(node, installation)
    return [
        Route("/page/page.css", guard.public(_style)),
        Route("/page/page.js", guard.public(_script)),
        Route("/page/sign-in", guard.sign_in(), methods=["POST"]),
        Route("/page/tool/checks", guard.tool(tools.checks), methods=["POST"]),
        Route("/page/tool/rest", guard.tool(tools.rest), methods=["POST"]),
        Route("/page/tool/calibrate", guard.tool(tools.calibrate), methods=["POST"]),
        *(
            Route(path, guard.private(view), methods=[method])
            for method, path, view in _views(node, installation, guard, extras)
        ),
    ]


def _views(
    node: Node, installation: Installation, guard: Guard, extras: Extras | None
) -> list[tuple[str, str, View]]:
    household, steps = Household(node, installation), Steps(node, installation)
    if extras is None:
        return [("GET", "/", household.show_peer)]
    network = NetworkStep(node, steps, installation.is_first)
    files = EventFiles(node, extras.reporter)
    upkeep = Upkeep(node, guard, extras.hub, extras.bridge)
    with_house = (
        ("GET", step_path("waves"), steps.show_waves),
        ("GET", "/page/waves", steps.waves),
        ("GET", step_path("level"), steps.show_level),
        ("POST", step_path("level"), steps.do_level),
        ("GET", step_path("taps"), steps.show_taps),
        ("POST", step_path("taps"), steps.do_taps),
        ("POST", "/page/taps/heard", steps.taps_heard),
        ("GET", step_path("lamp"), steps.show_lamp),
        ("POST", step_path("lamp"), steps.do_lamp),
        ("GET", step_path("checks"), steps.show_checks),
        ("POST", step_path("checks"), steps.do_checks),
        ("GET", step_path("ambient"), steps.show_ambient),
        ("POST", step_path("ambient"), steps.do_ambient),
        ("POST", step_path("record"), steps.do_record),
    )
    installing = (
        ("GET", step_path("house"), steps.show_house),
        ("POST", step_path("house"), steps.do_house),
        *((method, path, steps.with_house(view)) for method, path, view in with_house),
        *SurveyPages(node).views(),
    )
    inspector = Inspector(node, installation, guard)
    inspecting = (
        ("GET", "/page/inspection", inspector.show_inspection),
        ("POST", "/page/withdraw", inspector.do_withdraw),
        ("GET", "/page/inspector-code", inspector.show_code),
        ("POST", "/page/inspector-code", inspector.do_code),
        ("POST", "/page/baseline", inspector.do_baseline),
        ("GET", "/page/replace", network.show_replace),
        ("POST", "/page/replace", network.do_gather),
        ("GET", "/page/hub", upkeep.show_hub),
        ("POST", "/page/hub", upkeep.do_hub),
        ("GET", "/page/label", upkeep.show_label),
        ("POST", "/page/label", upkeep.do_label),
    )
    return [
        ("GET", "/", household.show_home),
        ("GET", "/page/events", household.show_events),
        ("GET", "/page/events/{event}", household.show_event),
        ("GET", "/page/events/{event}/report.html", files.report),
        ("GET", "/page/events/{event}/record.csv", files.record),
        ("GET", "/page/events/{event}/house.toml", files.house),
        ("GET", "/page/sheet", household.show_sheet),
        ("GET", "/page/upkeep", upkeep.show_all),
        # The router and the broker are the family's own, and neither can alter the status.
        ("GET", step_path("network"), network.show),
        ("POST", step_path("network"), network.do),
        ("GET", "/page/mqtt", upkeep.show_mqtt),
        ("POST", "/page/mqtt", upkeep.do_mqtt),
        ("GET", "/page/network-mark", network.mark),
        ("GET", "/page/mqtt-mark", upkeep.mqtt_mark),
        ("GET", "/page/log", household.show_log),
        ("GET", step_path("record"), steps.with_house(steps.show_record)),
        ("POST", "/page/mute", household.do_mute),
        ("POST", "/page/sign-out", guard.sign_out),
        ("POST", "/page/inspected", inspector.do_inspected),  # which asks for the code itself
        *((method, path, guard.for_inspector(view)) for method, path, view in inspecting),
        *(
            (method, path, guard.for_inspector(view, or_while=installation.is_first))
            for method, path, view in installing
        ),
    ]


def _access(node: Node) -> Access:
    """The label's code. A node without one makes its own two, and never runs unlocked."""
    state, path = node.state, node.state.root / CODE_FILE
    try:
        return parse_access(path.read_bytes())
    except FileNotFoundError:
        pass
    except (OSError, InputError):
        state.set_aside(path)
    code, inspector_code = new_code(), None if node.lead else new_code()
    access = parse_access(code_file(code, inspector_code))
    with state.writing():
        _save_access(state, access)
    _log.warning("the page's new access code, which is shown only this once: %s", code)
    if inspector_code:
        _log.warning("the inspector's new code, which is not shown again: %s", inspector_code)
    return access


def _save_access(state: StateFolder, access: Access) -> None:
    disk.write_atomic(state.root / CODE_FILE, msgspec.json.encode(access), 0o600)


def _style(visit: Visit) -> Response:
    return Response(visit.render("page.css").body, media_type="text/css")


def _script(visit: Visit) -> Response:
    script = Path(__file__).with_name("static").joinpath("page.js").read_bytes()
    return Response(script, media_type="text/javascript")
