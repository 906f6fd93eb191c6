"""A real mosquitto on loopback, and a listener to it such as Home Assistant is."""

import getpass
import json
import socket
import subprocess
from contextlib import contextmanager, suppress

from paho.mqtt.client import CallbackAPIVersion, Client

from support.programs import program
from support.timeservers import eventually

LOGIN = "home", "pass word"


@contextmanager
def mosquitto(folder, port):
    passwords, config = folder / "passwords", folder / "mosquitto.conf"
    passwords.unlink(missing_ok=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, *LOGIN], check=True)
    lines = f"listener {port} 127.0.0.1", f"password_file {passwords}", f"user {getpass.getuser()}"
    config.write_text("\n".join([*lines, "log_dest none", ""]))

    def is_up():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with subprocess.Popen([program("mosquitto"), "-c", config]) as process:
        try:
            eventually(is_up)
            yield process
        finally:
            process.kill()


class Listener:
    def __init__(self, port):
        self.latest = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(*LOGIN)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_message = lambda _, __, got: self.latest.update({got.topic: got.payload.decode()})
        client.connect("127.0.0.1", port)

    def __enter__(self):
        self._client.loop_start()
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def entities(self):
        """By the last part of its id, what each discovered entity's template gives now."""
        from jinja2 import StrictUndefined, Template

        found, latest = {}, self.latest.copy()
        for topic, payload in latest.items():
            if topic.startswith("homeassistant/") and payload:
                config = json.loads(payload)
                value = "unavailable"
                if latest.get(config["availability_topic"]) == "online":
                    template = Template(config["value_template"], undefined=StrictUndefined)
                    value = template.render(value_json=json.loads(latest[config["state_topic"]]))
                    assert value in config.get("options", [value])
                found[topic.split("/")[-2]] = value
        return found

    def shows(self, **expected):
        eventually(lambda: expected.items() <= self.entities().items())
