"""`make bench-mqtt`: an idle lead's memory with MQTT on, beside one without. Exits 1 on a miss.

Both have three emulated sensors and a lamp, and their pages have been read. The broker is a real
mosquitto on loopback, which must be on the PATH.
"""

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from yure.node.house_file import save_house
from yure.node.storage.state import StateFolder
from yure_bench.footprint import memory_mb
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE, NAMES

_IDLE_S = 60.0
_TARGET_MB = 100.0


def measure(folder: Path) -> tuple[float, float]:
    """Without MQTT, and with it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    save_house(HOUSE, StateFolder(folder))
    sensors = [{"name": name, "emulate": {"seed": n}} for n, name in enumerate(NAMES)]
    table = {"house": "../house.toml", "sensor": sensors, "lamp": {"emulate": True}}
    with contextlib.ExitStack() as stack:
        command = ["mosquitto", "-c", str(folder / "broker.conf")]
        broker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(broker.kill)
        nodes = [stack.enter_context(NodeProcess(folder / n, table)) for n in ("off", "on")]
        _visit(nodes[0], None)
        _visit(nodes[1], port)
        time.sleep(_IDLE_S)
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-C", "1", "-W", "30"]
        if subprocess.check_output([*listen, "-t", "yure/+/availability"]).strip() != b"online":
            raise RuntimeError("the node is not connected to the broker")
        return memory_mb(nodes[0].process.pid), memory_mb(nodes[1].process.pid)


def _visit(node: NodeProcess, broker_port: int | None) -> None:
    code = node.wait_for(r"access code.*: (\S+)$")[1][1]
    url = f"http://127.0.0.1:{node.port}"
    with httpx.Client(base_url=url, timeout=60, trust_env=False, follow_redirects=True) as page:
        page.post("/page/sign-in", data={"code": code}).raise_for_status()
        page.get("/page/sheet").raise_for_status()
        token = page.get("/page/mqtt").text.partition('name="csrf" value="')[2].partition('"')[0]
        if broker_port:
            form = {"csrf": token, "host": "127.0.0.1", "port": str(broker_port)}
            page.post("/page/mqtt", data=form).raise_for_status()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        off_mb, on_mb = measure(Path(scratch))
    print(f"Idle: {on_mb:.1f} MB with MQTT, {off_mb:.1f} MB without; at most {_TARGET_MB:.0f} MB")
    sys.exit(on_mb > _TARGET_MB)
