"""The first release and today's code, each driven from outside as its users do."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import tomli_w

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_S = 240


def eventually(probe):
    """The first true result of `probe`. A server may still be starting."""
    deadline_s = time.monotonic() + PATIENCE_S
    while True:
        with suppress(httpx.TransportError):
            if result := probe():
                return result
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.3)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass
class Service:
    url: str
    log: Path
    config: Path | None = None

    def client(self, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)


@dataclass(frozen=True)
class Release:
    name: str
    programs: Path
    source: Path

    def __call__(self, *args, statuses=(0,), **options):
        return _output([self.programs / "yure", *args], statuses, **options)

    def json(self, *args, **options):
        return json.loads(self(*args, "--json", **options))

    def hub(self, database, folder):
        port = free_port()
        command = ["hub", "serve", "--db", database, "--port", port]
        return self._serving(command, Service(f"http://127.0.0.1:{port}", folder / "hub.log"))

    def node(self, folder, sensors=("L0", "L1", "L2"), emulate=None, **table):
        """A node on emulated chips, whose state folder is `folder`/state."""
        port = free_port()
        chips = [{"name": s, "emulate": {"seed": int(s[1]), **(emulate or {})}} for s in sensors]
        usual = {"name": folder.name, "sensor": chips, "time": {"chrony": False}}
        table = usual | table | {"state": "state", "http": {"port": port}}
        folder.mkdir(exist_ok=True)
        config = folder / "node.toml"
        config.write_text(tomli_w.dumps(table))
        service = Service(f"http://127.0.0.1:{port}", folder / "node.log", config)
        return self._serving(["node", "--config", config], service)

    def passed_checks(self, node):
        """(topic, subject) of what `yure doctor` finds no failure in."""
        checks = self.json("doctor", "--config", node.config, statuses=(0, 1))["checks"]
        return {(check["topic"], check["subject"]) for check in checks if check["state"] != "fail"}

    @contextmanager
    def _serving(self, args, service):
        with service.log.open("w") as log:
            command = [self.programs / "yure", *map(str, args)]
            process = subprocess.Popen(command, stdout=log, stderr=log)

        def is_up():
            assert process.poll() is None, "it did not start"
            return client.get("/healthz").is_success

        try:
            with service.client() as client:
                eventually(is_up)
            yield service
            assert process.poll() is None, "it ended by itself"
            process.terminate()
            process.wait(PATIENCE_S)
            assert "Traceback" not in service.log.read_text()
        finally:
            process.kill()
            process.wait()
            print(f"{self.name}: {service.log}\n{service.log.read_text()}")


FIRST = Release("first", ROOT / "build/first-release/venv/bin", ROOT / "build/first-release/source")
TODAY = Release("today", Path(sys.executable).parent, ROOT)
HOUSE = FIRST.source / "config/houses/two-storey-wood.toml"


def in_first_release(script, *args):
    """Runs a script of first_release/, which sees that release's modules and test rigs."""
    command = [FIRST.programs / "python", Path(__file__).with_name("first_release") / script]
    rigs = os.pathsep.join(str(FIRST.source / name) for name in ("tests", "tools"))
    return _output([*command, *args], env=os.environ | {"PYTHONPATH": rigs})


def _output(command, statuses=(0,), **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=PATIENCE_S, **options
    )
    assert done.returncode in statuses, done.stdout + done.stderr
    return done.stdout


def outbox(state):
    """The bytes of each summary, oldest first."""
    return [path.read_bytes() for path in sorted(state.glob("outbox/*.msgpack"))]


def submit(client, page, action, **typed):
    """Posts a form with the values that `page` fills in, and those typed."""
    text = client.get(page).raise_for_status().text
    filled = re.findall(r'type="(?:hidden|checkbox)" name="(\w+)" value="([^"]*)"', text)
    return client.post(action, data=dict(filled) | typed)


def hub_login(hub, name, password):
    client = hub.client()
    assert submit(client, "/login", "/login", name=name, password=password).status_code == 303
    return client


def page_login(node, code):
    client = node.client()
    assert client.post("/page/sign-in", data={"code": code}).status_code == 303
    return client
