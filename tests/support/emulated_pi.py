"""`yure node` as a process of its own, with a card's files and an emulated Pi around it.

Its sensor feels the taps in a file, SIGUSR1 presses its button, and the service that would run as
root is the real one, in the test's process, on a radio that reaches `Air`.
"""

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from dataclasses import dataclass
from functools import partialmethod
from pathlib import Path

import tomli_w

from support.installation import SQUARE, Mounted
from support.timeservers import free_port
from yure.model.wifi import Sighting
from yure.node.network.fallback import Host
from yure.node.system.client import System
from yure.node.system.daemon import Daemon, read_duties
from yure.node.system.wifi_keeper import WifiKeeper
from yure_hal.clock import SystemClock


@dataclass
class Knocks:
    """What every process of a house reads in place of a Site."""

    path: Path
    motions = ()

    @property
    def taps(self):
        return json.loads(self.path.read_text()) if self.path.exists() else []

    def tap(self, level):
        new = self.path.with_suffix(".new")
        new.write_text(json.dumps([(level, time.monotonic() + 0.5 + n) for n in range(3)]))
        new.replace(self.path)


class Air(SystemClock):
    """The routers and radios of a house, and a clock for their rules that can skip a wait."""

    def __init__(self, *routers):
        self.routers, self.radios, self.skipped_s = list(routers), [], 0.0

    def monotonic(self):
        return super().monotonic() + self.skipped_s

    def networks(self):
        return self.routers + [radio.hosted for radio in self.radios if radio.hosted]


class Radio:
    """Of a Zero 2 W, so it hears no 5 GHz network: those are simply not in the air."""

    has_5ghz = False

    def __init__(self, air):
        self._air, self._joined, self.hosted = air, None, None
        air.radios.append(self)

    def ssid(self):
        if self._joined not in self._air.networks():
            self._joined = None
        return self._joined and self._joined.ssid

    def switch_off(self):
        self._joined = self.hosted = None

    def scan(self, probe):
        return [Sighting(wifi.ssid, -50.0 - 15 * n) for n, wifi in enumerate(self._air.networks())]

    def move(self, action):
        self._joined = self.hosted = None
        time.sleep(1.0)
        if isinstance(action, Host):
            self.hosted = action.wifi
        if action.wifi in self._air.networks():
            self._joined = action.wifi
            return None
        on_air = action.wifi.ssid in (wifi.ssid for wifi in self._air.networks())
        return "wrong_password" if on_air else "not_found"


class House:
    """A host's name becomes a port, which passes bytes only between nodes on one network."""

    def __init__(self, folder, air, time_tables):
        self.folder, self.air, self.knocks = folder, air, Knocks(folder / "taps.json")
        self.pis, self._time_tables = {}, time_tables
        self._stack, self._closed = contextlib.ExitStack(), threading.Event()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._stack.close()

    def switch_on(self, card):
        """Takes the card's files where first-boot.sh puts them."""
        root = Path(tempfile.mkdtemp(dir=self.folder))
        etc = shutil.copytree(card / "yure/settings", root, dirs_exist_ok=True) / "etc/yure"
        shutil.copytree(card / "yure/secrets", etc, dirs_exist_ok=True)
        (etc / "state").mkdir()
        (etc / "page-access.json").rename(etc / "state/page-access.json")
        table = tomllib.loads((etc / "node.toml").read_text())
        table["sensor"][0]["emulate"] = {"seed": len(self.air.radios)}
        table["lamp"]["emulate"] = True
        table |= {"time": self._time_tables[table["role"]]}
        if "peers" in table:
            table["peers"] = [self._relay(card.name, url) for url in table["peers"]]
        pi = self.pis[card.name] = Pi(root, table, self.air, self.knocks)
        self._stack.callback(pi.switch_off)
        return pi

    def _relay(self, lead, url):
        host = url.removeprefix("http://").partition(".local:")[0]
        listener = self._stack.enter_context(socket.create_server(("127.0.0.1", 0)))

        def in_touch():
            ssids = {name in self.pis and self.pis[name].radio.ssid() for name in (lead, host)}
            return len(ssids) == 1 and all(ssids)

        def carry(near):
            with (
                near,
                contextlib.suppress(OSError, KeyError),
                socket.create_connection(("127.0.0.1", self.pis[host].port)) as far,
            ):
                for each in (near, far):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while not self._closed.is_set():
                    for source in select.select([near, far], [], [], 1.0)[0]:
                        if not (in_touch() and (data := source.recv(65536))):
                            return
                        (far if source is near else near).sendall(data)

        def accept():
            with contextlib.suppress(OSError):
                while True:
                    threading.Thread(target=carry, args=listener.accept()[:1], daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()
        return f"http://127.0.0.1:{listener.getsockname()[1]}"


class Pi:
    def __init__(self, root, table, air, knocks):
        self.port, self.radio = free_port(socket.SOCK_STREAM), Radio(air)
        self.url = f"http://127.0.0.1:{self.port}"
        self._lamp, self._stop = root / "lamp", threading.Event()
        self._run = tempfile.TemporaryDirectory()  # a socket's path must be short
        etc, line = root / "etc/yure", Path(self._run.name, "socket")
        daemon = Daemon(SystemClock())
        daemon.keeper = WifiKeeper(self.radio, *read_duties(etc / "node.toml"), air, root)

        def keep_wifi():
            while not self._stop.wait(0.3):
                daemon.keeper.step(daemon.situation)

        self._threads = [
            threading.Thread(target=keep_wifi),
            threading.Thread(target=daemon.answer, args=(self._stop, line)),
        ]
        for thread in self._threads:
            thread.start()
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        table |= {"state": "state", "http": {"port": self.port}}
        (etc / "node.toml").write_text(tomli_w.dumps(table))
        command = [sys.executable, "-m", __name__, line, knocks.path, self._lamp]
        self._process = subprocess.Popen([*command, "node", "--config", etc / "node.toml"], env=env)

    def press_button(self):
        self._process.send_signal(signal.SIGUSR1)

    def lit(self):
        """The pins that have been high, in order."""
        return [int(pin) for pin in self._lamp.read_text().split()]

    def switch_off(self):
        self._process.kill()
        self._process.wait()
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self.radio.switch_off()
        self._run.cleanup()


def _main(line, taps, lamp, *command):
    System.__init__ = partialmethod(System.__init__, socket_path=Path(line))
    from yure.node.sampling import playback
    from yure_hal.emulators.pins import MockButton, MockPins
    from yure_tools import cli

    def motions(sensors, *_):
        return {s.name: Mounted(Feeling(Path(taps)), int(s.name[1:]), SQUARE) for s in sensors}

    def write(self, pin, high, write=MockPins.write):
        write(self, pin, high)
        with Path(lamp).open("a") as log:
            log.write(f"{pin} " * high)

    def wire_button(self, clock, init=MockButton.__init__):
        init(self, clock)
        signal.signal(signal.SIGUSR1, lambda *_: self.press())

    from support.emulated_pi import Knocks as Feeling  # by a name that the poller can import

    playback.load_motions, MockPins.write, MockButton.__init__ = motions, write, wire_button
    return cli.main(list(command))


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
