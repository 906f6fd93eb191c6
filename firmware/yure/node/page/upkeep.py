"""What is mended or added after the installation: the hub, the label and MQTT."""

import socket

import msgspec
from starlette.responses import HTMLResponse, PlainTextResponse, Response

from yure.errors import InputError
from yure.link.client import HubRefusal, HubUnreachable, check_hub_url
from yure.link.settings import HubSettings
from yure.link.token import parse_token
from yure.model.broker import MqttSettings
from yure.node.checks.system import check_hub
from yure.node.hub_choice import HubChoice
from yure.node.mqtt.bridge import Bridge
from yure.node.page.guard import Guard
from yure.node.page.visit import Visit, redirect, standalone
from yure.node.service import Node
from yure.parsing.textfile import narrow
from yure.provision.access import new_code
from yure.wording.notes import cause_of, note, say, worded


class Upkeep:
    def __init__(self, node: Node, guard: Guard, hub: HubChoice, bridge: Bridge) -> None:
        self._node, self._guard, self._hub, self._bridge = node, guard, hub, bridge

    def show_all(self, visit: Visit) -> Response:
        return visit.render("upkeep.html", has_wifi=self._node.system.wifi is not None)

    def show_hub(self, visit: Visit, problem: str = "", cause: str = "") -> Response:
        hub, link = self._node.settings.hub, self._node.link
        return visit.render(
            "hub.html",
            400 if problem else 200,
            check=check_hub(hub, link.status() if link else None),
            url=visit.fields.get("url", hub and hub.url) or "",
            problem=problem and visit.say(problem),
            cause=cause,
        )

    def do_hub(self, visit: Visit) -> Response:
        url, token = (narrow(visit.fields.get(key, "")).strip() for key in ("url", "token"))
        link = self._node.link
        try:
            url = check_hub_url(url if "//" in url else f"https://{url}")
        except InputError:
            return self.show_hub(visit, "need_hub_url")
        try:
            token = (link.token if link and not token else parse_token(token)).text()
        except InputError:
            return self.show_hub(visit, "need_token")
        try:
            self._hub.move(HubSettings(url, token))
        except HubUnreachable as error:
            return self.show_hub(visit, "hub_unreachable", worded(cause_of(error), visit.lang))
        except HubRefusal as error:
            return self.show_hub(visit, "hub_refused", worded(cause_of(error), visit.lang))
        self._node.changes.add(visit.role, note("page.hub_moved", url=url))
        return redirect("/page/hub")

    def show_label(self, visit: Visit) -> Response:
        return visit.render("label.html", has_own_code=self._guard.access.has_inspector)

    def do_label(self, visit: Visit) -> Response:
        """Only beside an inspector's code, which still opens the page if this answer is lost."""
        from yure.provision.labels import Labels

        node, code = self._node, new_code()
        if not self._guard.access.has_inspector:
            return redirect("/page/inspector-code")
        name = node.house.name if node.house else node.settings.name
        is_local = node.settings.name == socket.gethostname()
        host = f"{node.settings.name}.local" if is_local else visit.host
        own_wifi = node.system.own_wifi if node.system.wifi else None
        html = Labels(name, host, code, own_wifi, port=node.port or 0).html(visit.lang)
        self._guard.keep(self._guard.access.with_household(code))
        node.changes.add(visit.role, note("page.label_renewed"))
        return standalone(HTMLResponse(html))

    def show_mqtt(self, visit: Visit, problem: str = "") -> Response:
        bridge = self._bridge
        kept = msgspec.structs.asdict(bridge.settings) if bridge.settings else {}
        return visit.render(
            "mqtt.html",
            400 if problem else 200,
            typed=visit.fields if problem else kept,
            connection=bridge.connection,
            topic=bridge.topics.state,
            problem=problem,
        )

    def mqtt_mark(self, visit: Visit) -> Response:
        return PlainTextResponse(self._bridge.connection)

    def do_mqtt(self, visit: Visit) -> Response:
        try:
            off = visit.fields.get("action") == "off"
            settings = None if off else self._broker(visit)
        except (ValueError, msgspec.ValidationError):
            return self.show_mqtt(visit, say("mqtt.need_broker", visit.lang))
        self._bridge.choose(settings)
        done = note("mqtt.chosen", host=settings.host) if settings else note("mqtt.off")
        self._node.changes.add(visit.role, done)
        return redirect("/page/mqtt")

    def _broker(self, visit: Visit) -> MqttSettings:
        fields, old = visit.fields, self._bridge.settings
        host, port = (narrow(fields.get(key, "")).strip() for key in ("host", "port"))
        scheme, _, host = host.rstrip("/").rpartition("://")
        if host.count(":") == 1:
            host, _, port = host.partition(":")
        table = {
            "host": host,
            "port": int(port) if port else None,
            "username": fields.get("username", "").strip(),
            "password": fields.get("password", ""),
            "tls": "tls" in fields or scheme == "mqtts",
            "lang": visit.lang,
        }
        new = msgspec.convert(table, MqttSettings)
        # The page never shows the password, and never sends it to another broker.
        if old and not new.password and (new.address, new.username) == (old.address, old.username):
            return msgspec.structs.replace(new, password=old.password)
        return new
