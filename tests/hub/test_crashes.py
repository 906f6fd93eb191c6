"""Real hub processes, killed along with their database and their links while nodes upload."""

import contextlib
import os
import random
import socket
import socketserver
import subprocess
import threading
import time

import httpx
import sqlalchemy as sa

from support.hubs import Node, summary, wait_until
from yure_hub.pull import pull
from yure_hub.store import identity
from yure_hub.store.database import UNAVAILABLE, Database
from yure_hub.store.tables import reports, summaries


class HubProcess:
    def __init__(self, yure, location, scratch):
        self._environment = {**os.environ, "TMPDIR": str(scratch)}
        self._command = [
            yure.path,
            "hub",
            "serve",
            "--db",
            location,
            "--workers",
            "2",
            "--port",
            "0",
        ]
        self.start()

    def start(self):
        self._process = subprocess.Popen(
            self._command, stdout=subprocess.PIPE, text=True, env=self._environment
        )
        self.port = httpx.URL(self._process.stdout.readline().strip()).port

    def kill(self):
        self._process.kill()
        self._process.communicate()  # its output ends only when its workers are gone too


class BadLine(socketserver.ThreadingTCPServer):
    """Relays to the hub. It tears some requests, loses some answers, and times the kills."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, hub):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.hub = hub
        self.torn = self.lost = 0
        self.traps = []  # each is called once, while the hub has a summary in hand
        self._random = random.Random(0)

    def finish_request(self, node, _):
        request = b""
        with contextlib.suppress(OSError), node.makefile("rb") as lines:
            while (line := lines.readline()).strip():
                request += line
            length = int(request.partition(b"Content-Length: ")[2].split()[0])
            request += b"\r\n" + lines.read(length)
            with socket.create_connection(("127.0.0.1", self.hub.port)) as hub:
                self._relay(request, node, hub)

    def _relay(self, request, node, hub):
        fate = self._random.random()
        if fate < 0.1:
            self.torn += 1
            hub.sendall(request[:-20])
            return
        hub.sendall(request)
        if request.startswith(b"POST /v1/summaries"):
            with contextlib.suppress(IndexError):
                self.traps.pop()()
        answer = hub.makefile("rb").read()
        if fate < 0.25:
            self.lost += 1
        else:
            node.sendall(answer)


@contextlib.contextmanager
def repeating(*jobs):
    stop = threading.Event()

    def repeat(job):
        while not stop.wait(job()):
            pass

    threads = [threading.Thread(target=repeat, args=(job,)) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def test_every_summary_is_stored_exactly_once(yure, new_location, tmp_path, request):
    location, stack = new_location(), contextlib.ExitStack()
    request.addfinalizer(stack.close)
    db = stack.enter_context(contextlib.closing(Database(location)))
    hub = HubProcess(yure, location, tmp_path)
    stack.callback(hub.kill)
    line = stack.enter_context(BadLine(hub))
    threading.Thread(target=line.serve_forever).start()
    stack.callback(line.shutdown)
    tokens = identity.issue_tokens(db, 6, None, time.time())
    nodes = [Node(tmp_path / token, token, line.url) for token in tokens]
    addresses = [stack.enter_context(node.listening()) for node in nodes[:3]]
    victims = [hub] + [request.getfixturevalue("postgres")] * location.startswith("postgresql")
    pulled, sent, start_s = [], [], time.time()

    def pull_all():
        with contextlib.suppress(*UNAVAILABLE):
            pulled.extend(visit.stored for visit in pull(db, addresses))
        return 0.3

    def shake():
        for _ in range(8):
            time_s = start_s - 200 * len(sent)
            for node in nodes:
                sent.append(node.outbox.read(node.add(summary("red", time_s, 4.0)).number))

    def all_acknowledged():
        return not any(node.outbox.waiting() for node in nodes)

    pushes = [lambda node=node: min(node.link.step(), 0.2) for node in nodes]
    with repeating(*pushes, pull_all):
        for victim in victims:
            shake()
            wait_until(all_acknowledged)
            dead = threading.Event()
            line.traps[:] = [lambda v=victim, d=dead: (v.kill(), d.set()), *[lambda: None] * 5]
            shake()
            assert dead.wait(120)
            victim.start()
            wait_until(all_acknowledged)

    assert line.torn and line.lost and sum(pulled)
    with db.read() as connection:
        assert sorted(connection.scalars(sa.select(summaries.c.data))) == sorted(sent)
        assert len(connection.execute(reports.select()).all()) == len(sent)
