"""The commands of docs/hub-production.md, in a folder that stands for the machine."""

import contextlib
import getpass
import io
import os
import random
import re
import shlex
import shutil
import ssl
import subprocess
import time
from pathlib import Path
from socket import SOCK_STREAM

import httpx
import pytest
import sqlalchemy as sa
from PIL import Image

from support.hubs import PASSWORD, Node, hidden_fields, iso, summary, wait_until
from support.postgres import Postgres
from support.programs import program
from support.timeservers import free_port

PROJECT = Path(__file__).parents[2]
MANUAL = (PROJECT / "docs/hub-production.md").read_text("utf-8")
# The user that sudo names becomes PostgreSQL's; the tests' superuser is called yure.
SHELL = """set -euo pipefail
sudo() { if [ "$1" = -u ]; then PGUSER="${2/postgres/yure}" "${@:3}"; else "$@"; fi; }
nginx() { command nginx -p "$ROOT" -c "$ROOT/etc/nginx/nginx.conf" -e stderr "$@"; }
"""
NGINX = """user {user}; daemon off; pid nginx.pid;
events {{
    worker_connections 768;
}}
http {{ access_log off; {folders} include conf.d/*.conf; }}
"""


class Machine:
    def __init__(self, root, postgres, yure):
        self.root, self.postgres, self.yure = root, postgres, yure
        self.ports, self.services = {443: free_port(SOCK_STREAM), 8000: free_port(SOCK_STREAM)}, {}
        self.socket = Path(sa.make_url(postgres.new_database()).query["host"])
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(("YURE", "PG"))}
        self.environment |= {"ROOT": str(root), "PGHOST": str(self.socket)}
        self.environment["YURE_HUB_ENV"] = self.moved("/etc/yure/hub.env")
        shutil.copytree(PROJECT / "config/hub", root / "checkout/config/hub")
        for file in (root / "checkout/config/hub").iterdir():
            file.write_text(self.moved(file.read_text()))

    def moved(self, text):
        text = text.replace("listen 443", f"listen 127.0.0.1:{self.ports[443]}")
        text = re.sub(r"\b8000\b", str(self.ports[8000]), text)
        return re.sub(r"(?<![\w/])/(etc|opt|var)/", rf"{self.root}/\1/", text)

    def follow(self, heading):
        """Runs a section's commands, and gives what the last one printed."""
        block = re.search(rf"## {heading}\n.*?```sh\n(.*?)```", MANUAL, re.DOTALL)[1]
        for line in filter(None, self.moved(block).splitlines()):
            _, name, *args = shlex.split(line)
            stand_in = getattr(self, "_" + Path(name).name.replace("-", "_"), None)
            printed = stand_in(*args) if stand_in else self.run(line)
        return printed

    def run(self, line):
        options = {"cwd": self.root / "checkout", "env": self.environment, "text": True}
        done = subprocess.run(
            ["bash", "-c", SHELL + line], input=PASSWORD, capture_output=True, **options
        )
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        return done.stdout.strip()

    def close(self):
        for name in list(self.services):
            self._systemctl("stop", name)

    def _apt_get(self, *_):
        for folder in ("nginx/conf.d", "postgresql/15/main/conf.d", "systemd/system"):
            (self.root / "etc" / folder).mkdir(parents=True)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
        settings = NGINX.format(user=getpass.getuser(), folders=folders)
        (self.root / "etc/nginx/nginx.conf").write_text(settings)

    def _useradd(self, *_):
        pass

    def _python3(self, *args):
        Path(args[-1], "bin").mkdir(parents=True)

    def _pip(self, *_):
        (self.root / "opt/yure-hub/bin/yure").symlink_to(self.yure.path)

    def _certbot(self, *args):
        folder = self.root / "etc/letsencrypt/live" / args[-1]
        folder.mkdir(parents=True)
        self.certificate = folder / "fullchain.pem"
        self.run(
            "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hub -addext"
            f" subjectAltName=IP:127.0.0.1 -keyout {folder}/privkey.pem -out {self.certificate}"
        )

    def _systemctl(self, action, *args):
        name = args[-1]
        if name == "postgresql":
            with (self.socket / "data/postgresql.conf").open("a") as settings:
                settings.writelines(
                    f.read_text() for f in self.root.glob("etc/postgresql/**/*.conf")
                )
            self.postgres.kill()
            self.postgres.start()
        elif action == "stop":
            self.services[name].terminate()
            self.services.pop(name).wait()
        elif name == "nginx":
            files = ("-p", self.root, "-c", self.root / "etc/nginx/nginx.conf", "-e", "stderr")
            self.services[name] = subprocess.Popen([program("nginx"), *files])
        else:
            self.services[name] = self._start(
                (self.root / f"etc/systemd/system/{name}.service").read_text()
            )

    def _start(self, text):
        unit = dict(re.findall(r"(?m)^(\w+)=(.*)", text))
        values = dict(pair.split("=", 1) for pair in unit["Environment"].split())
        values |= re.findall(
            r"(?m)^(\w+)=(.*)", Path(unit["EnvironmentFile"].lstrip("-")).read_text()
        )
        command = re.sub(r"\$\{(\w+)\}", lambda name: values[name[1]], unit["ExecStart"])
        environment = self.environment | values | {"PGUSER": unit["User"]}
        return subprocess.Popen(command.split(), env=environment, stdout=subprocess.DEVNULL)


def check_uploads(office, key):
    """Each route that takes a file takes one over nginx's usual 1 MiB, and the others refuse it."""
    noise = Image.frombytes("RGB", (800, 800), random.Random(0).randbytes(3 * 800**2))
    noise.save(saved := io.BytesIO(), "PNG")
    photo, remark = saved.getvalue(), "x" * 1000
    register = ("顧客番号,備考\n" + "".join(f"{n},{remark}\n" for n in range(1100))).encode()
    assert min(len(photo), len(register)) > 2**20
    api, form = {"Authorization": f"Bearer {key}"}, hidden_fields(office.get("/houses/1"))

    checked = office.post("/register", data=form, files={"file": ("register.csv", register)})
    assert "1,100" in office.post("/register", data=hidden_fields(checked), files={"": b""}).text
    assert office.post("/v1/register", content=register, headers=api).json()["unchanged"] == 1100
    visit, files = {"found": "red", "visit": iso(time.time())}, {"photos": ("wall.png", photo)}
    assert office.post("/houses/1/inspections", data=form | visit, files=files).status_code == 303
    assert office.post("/houses/1/inspections/1/photos", data=form, files=files).status_code == 303
    path = "/v1/houses/1/inspections/1/photos"
    assert office.post(path, content=photo, headers=api).status_code == 201
    assert office.get("/v1/houses/1").json()["inspections"][0]["photos"] == [1]
    # These two refusals are the hub's, so nginx has let them through.
    assert "a photo" in office.post(path, content=bytes(21 * 2**20), headers=api).json()["error"]
    assert "signature" in office.post("/v1/waveforms", content=photo).json()["error"]
    refused = office.post("/v1/summaries", content=photo)
    assert (refused.status_code, "nginx" in refused.text) == (413, True)


@pytest.mark.e2e
def test_the_manual_installs_backs_up_and_restores_a_hub(yure, tmp_path, monkeypatch):
    with (
        contextlib.closing(Postgres()) as postgres,
        contextlib.closing(Machine(tmp_path, postgres, yure)) as machine,
    ):
        token = machine.follow("Install")
        url, trust = f"https://127.0.0.1:{machine.ports[443]}", str(machine.certificate)
        monkeypatch.setenv("SSL_CERT_FILE", trust)
        context = ssl.create_default_context(cafile=trust)
        office = httpx.Client(base_url=url, verify=context, trust_env=False, timeout=120)

        def is_up():
            time.sleep(0.3)
            with contextlib.suppress(httpx.TransportError):
                return office.get("/healthz").is_success

        def counts():
            return [
                quake["counts"] for quake in office.get("/v1/earthquakes").json()["earthquakes"]
            ]

        wait_until(is_up)
        form = hidden_fields(office.get("/login")) | {"name": "office", "password": PASSWORD}
        assert "Secure" in office.post("/login", data=form).headers["Set-Cookie"]
        node = Node(tmp_path / "node", token, url, "Sakura")
        node.add(summary("green", time.time() - 9000, 2.0))
        node.link.flush()
        assert "JST" in office.get("/").text

        machine.follow("Back up")
        node.add(summary("red", time.time() - 50))
        node.link.flush()
        machine.follow("Restore")
        wait_until(is_up)
        assert counts() == [{"green": 1}]
        node.link.flush()
        (house,) = office.get("/v1/houses").json()["houses"]
        assert (house["name"], house["status"], house["cause"]) == ("Sakura", "red", "summary")
        assert counts() == [{"red": 1}, {"green": 1}]
        assert office.get("/v1/houses?name=kura").json()["houses"] == [house]
        key = machine.run(machine.moved("sudo -u yure-hub /opt/yure-hub/bin/yure hub key office"))
        check_uploads(office, key)
    assert not list(tmp_path.rglob("*.sqlite"))
