"""Real chronyd and gpsd on loopback, and an NTP server that misbehaves to order.

None of them touches the system's clock, configuration, shared memory or message bus.
"""

import os
import pwd
import shutil
import signal
import socket
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, reduce
from pathlib import Path

from support.programs import program
from yure.node.timekeeping import TimeSettings
from yure_hal.chrony import read_tracking
from yure_hal.errors import HardwareError

LIFETIME_S = 400


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(probe, timeout_s=60):
    """The first true result of `probe`."""
    deadline_s = time.monotonic() + timeout_s
    while True:
        with suppress(HardwareError):
            if result := probe():
                return result
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.1)


@contextmanager
def _daemon(command, **options):
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@dataclass
class Chronyd:
    socket: str
    port: int  # where it serves NTP; 0 if it does not
    server_port: int | None
    process: subprocess.Popen

    def settings(self, **changes):
        """[time] for a node that this chronyd keeps."""
        server = self.server_port and f"127.0.0.1:{self.server_port}"
        return TimeSettings(**{"chrony_socket": self.socket, "ntp_server": server} | changes)

    def wait_for_lock(self, error_s=1.0):
        eventually(lambda: (t := read_tracking(self.socket)).synchronised and t.error_s < error_s)
        return self


@contextmanager
def chronyd(*lines, serve=False, server_port=None):
    # A socket's path is at most 107 bytes, which pytest's folders can pass.
    with tempfile.TemporaryDirectory(prefix="chrony") as folder:
        port, command_socket = free_port() if serve else 0, f"{folder}/c.sock"
        own = [f"pidfile {folder}/pid", "cmdport 0", f"bindcmdaddress {command_socket}"]
        own += [f"port {port}", "bindaddress 127.0.0.1", "allow 127.0.0.1"]
        Path(folder, "conf").write_text("\n".join([*own, *lines, ""]))
        user = pwd.getpwuid(os.getuid()).pw_name
        flags = f"-4 -x -d -L 2 -U -u {user} -t {LIFETIME_S} -f {folder}/conf".split()
        with _daemon([program("chronyd"), *flags]) as process:
            eventually(lambda: Path(command_socket).exists() and read_tracking(command_socket))
            yield Chronyd(command_socket, port, server_port, process)


def chrony_server(stratum=10):
    """A server that has only its own clock, as an offline lead node has."""
    return chronyd(f"local stratum {stratum}", serve=True)


def chrony_client(server_port, offset_s=0.0, serve=False):
    """A client that believes its system clock to be `offset_s` behind the server."""
    source = f"server 127.0.0.1 port {server_port} iburst minpoll -2 maxpoll -2 offset {offset_s}"
    return chronyd(source, serve=serve, server_port=server_port)


class NtpServer:
    """A stratum 1 server on the system's clock plus `ahead_s`. Any field can be made wrong."""

    def __init__(self, **fields):
        self.ahead_s = self.held_s = 0.0
        self.leap, self.mode, self.stratum, self.reference = 0, 4, 1, b"GPS\0"
        self.dispersion_s = 0.0
        self.origin = self.transmit = None
        self.length = 48
        self.requests = 0
        vars(self).update(fields)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.1)
        self.port = self._socket.getsockname()[1]
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._socket.close()

    def _serve(self):
        while not self._stop.is_set():
            with suppress(TimeoutError):
                request, client = self._socket.recvfrom(1024)
                self.requests += 1
                self._socket.sendto(self._reply(request)[: self.length], client)

    def _reply(self, request):
        def stamp(later_s):
            seconds = time.time() + self.ahead_s + later_s + 2_208_988_800
            return (int(seconds * 2**32) % 2**64).to_bytes(8)

        first = self.leap << 6 | 4 << 3 | self.mode
        dispersion = round(self.dispersion_s * 2**16)
        head = struct.pack("!BBbbII4s", first, self.stratum, 0, -20, 0, dispersion, self.reference)
        times = [self.origin or request[40:48], stamp(0), self.transmit or stamp(self.held_s)]
        return head + stamp(-1) + b"".join(times)


@cache
def _own_shared_memory():
    """A command prefix that hides the segments through which gpsd feeds a real chronyd."""
    for prefix in (["unshare", "--ipc"], ["unshare", "--user", "--ipc"]):
        if shutil.which("unshare") and not subprocess.run([*prefix, "true"]).returncode:
            return prefix
    return []  # gpsd leaves those segments empty for a pseudo-terminal anyway


@contextmanager
def gpsfake(nmea_path, cycle_s=0.02):
    """A real gpsd that replays an NMEA file over and over. Yields its address."""
    port = free_port(socket.SOCK_STREAM)
    with tempfile.TemporaryDirectory(prefix="gpsd") as folder:
        environment = os.environ | {
            "TMPDIR": folder,
            "GPSD_HOME": str(Path(program("gpsd")).parent),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
        }
        command = ["timeout", str(LIFETIME_S), *_own_shared_memory(), program("gpsfake")]
        command += ["-q", "-n", "-c", str(cycle_s), "-P", str(port), str(nmea_path)]
        with _daemon(command, env=environment, cwd=folder, stdout=subprocess.DEVNULL):
            yield f"127.0.0.1:{port}"


def nmea_log(path, start_utc_s, valid=True, seconds=300):
    """Writes what a receiver at 35°40.874'N 139°46.028'E would say."""
    lines = []
    for second in range(seconds):
        now = datetime.fromtimestamp(start_utc_s + second, UTC)
        place = "3540.8740,N,13946.0280,E" if valid else ",,,"
        for body in (
            f"GNRMC,{now:%H%M%S}.00,{'A' if valid else 'V'},{place},0.0,,{now:%d%m%y},,,"
            + ("A" if valid else "N"),
            f"GNGGA,{now:%H%M%S}.00,{place},{int(valid)},08,1.0,10.0,M,39.0,M,,",
        ):
            lines.append(f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n")
    path.write_text("".join(lines))
    return path
