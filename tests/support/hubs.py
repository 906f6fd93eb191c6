"""A hub with a clock that tests turn, and houses that talk to it over real sockets."""

import contextlib
import itertools
import os
import re
import socket
import threading
import time
from collections import Counter
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import sqlalchemy as sa
import uvicorn
from msgspec.structs import replace
from starlette.applications import Starlette

from yure.link import messages
from yure.link.keys import NodeKey
from yure.link.link import Link
from yure.link.messages import HubReply, SignedHeartbeat
from yure.link.routes import routes
from yure.model.heartbeat import Heartbeat
from yure.model.result import Ground, Result, StoreyAxisResult, StoreyResult
from yure.model.summary import ClockQuality, Summary, pack
from yure.node.storage.outbox import Outbox
from yure.node.storage.state import StateFolder
from yure_hub.store import heartbeats, identity, intake, silence, staff
from yure_hub.store.tables import summaries

PASSWORD = "correct horse"
DRIFTS = {"red": 0.05, "yellow": 0.012, "green": 0.002, "unknown": None}
UNSYNCHRONISED = ClockQuality("none")


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return found


@contextlib.contextmanager
def serving(app, **options):
    """Serves an ASGI app from a thread, and gives its address."""
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off", **options))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            wait_until(lambda: server.started)
            yield url
        finally:
            server.should_exit = True
            thread.join()


def summary(verdict="green", start_s=None, intensity=5.6, drift=None, **fields):
    drift = drift or DRIFTS[verdict]
    storey = StoreyResult(x=StoreyAxisResult(drift, drift and 1.1 * drift, stiffness_n_m=3e6))
    result = Result(verdict, ground=Ground(3.0, intensity), storeys=(storey,))
    usual = {"duration_s": 40.0, "clock": ClockQuality("ntp", 0.001), "result": result}
    return Summary(1, "a house", start_utc_s=start_s, **usual | fields)


class Clock:
    def __init__(self):
        self.now_s = time.time()

    def __call__(self):
        return self.now_s


class Records(dict):
    record = dict.get


class Node:
    """A real key, outbox and link, without sensors."""

    def __init__(self, folder, token, url, name="a house", position=(None, None), **link_options):
        # Not a House, which would refuse the names that a hub must withstand.
        self.house = SimpleNamespace(name=name, latitude_deg=position[0], longitude_deg=position[1])
        self.outbox = Outbox(StateFolder(folder))
        self.events = Records()
        self.health = Heartbeat()
        self.account, self.gone, self.clock_error_s = None, (), 0.0
        self.key = NodeKey(os.urandom(32))
        self.token = token
        self.link = Link(self.key, self, token, url, **link_options)
        self._numbers = itertools.count(1)

    def heartbeat(self):
        return self.health

    def add(self, content):
        event = content.event or f"e{self.outbox.last_number}"
        return self.outbox.add(replace(content, node=self.key.node_id, event=event), self.key)

    def signed(self, content):
        """Bytes that bypass the outbox, for a test that posts them itself."""
        number = content.number or next(self._numbers)
        event = content.event or f"e{number}"
        return pack(replace(content, node=self.key.node_id, number=number, event=event), self.key)

    def beat(self, now_s):
        """A heartbeat, with `account` if a test has given the node one."""
        signed = messages.read(self.link.heartbeat(), SignedHeartbeat)
        account = self.account and replace(self.account, utc_s=now_s + self.clock_error_s)
        return messages.seal(replace(signed, account=account, gone=self.gone), self.key)

    def listening(self, **options):
        return serving(Starlette(routes=routes(self.link, **options)))


class Hub:
    def __init__(self, db, url, clock, folder, password_hash):
        self.db, self.url, self.clock = db, url, clock
        self._folders = (folder / f"node{n}" for n in itertools.count())
        with db.write() as connection:  # hashed once for all tests, since that is slow by design
            rows = [{"name": role, "role": role} for role in ("admin", "viewer")]
            connection.execute(staff.users.insert().values(password_hash=password_hash), rows)
        self.anyone = self.client()
        self.viewer = self.client(Authorization=f"Bearer {staff.open_session(db, 'viewer', None)}")

    def client(self, **headers):
        return httpx.Client(
            base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=False
        )

    def token(self, house_id=None):
        return identity.issue_tokens(self.db, 1, house_id, self.clock())[0]

    def stranger(self, name="a house", position=(None, None), token=None, url="", **options):
        """A node that has a token, and has not used it yet."""
        url = self.url if url == "" else url
        return Node(next(self._folders), token or self.token(), url, name, position, **options)

    def node(self, *args, **options):
        node = self.stranger(*args, **options)
        identity.enrol(self.db, node.link.enrolment(), self.clock())
        with self.db.read() as connection:
            (known,) = identity.find_nodes(connection, [node.key.node_id]).values()
        node.house_id = known.house_id
        return node

    def post(self, data, path="/v1/summaries"):
        return self.anyone.post(path, content=data)

    def send(self, node, verdict, ago_s=45.0, **fields):
        fields.setdefault("start_s", self.clock() - ago_s)
        answer = self.post(node.signed(summary(verdict, **fields)))
        assert answer.status_code == 201, answer.text

    def pass_time(self, seconds, alive=()):
        """Turns the clock at a stroke, as if the hub had been away. Then the nodes that are alive
        call, and a worker does its chore."""
        self.clock.now_s += seconds
        self.hear(*alive)
        silence.sweep(self.db, self.clock())

    def run_for(self, seconds, alive=()):
        """The same in steps of a heartbeat, so that the hub was there all the time."""
        for _ in range(seconds // 600):
            self.pass_time(600, alive)

    def hear(self, *nodes):
        """A heartbeat from each, in one batch. Gives the answers."""
        beats = [node.beat(self.clock()) for node in nodes]
        replies = heartbeats.take(self.db, beats, self.clock()) if nodes else []
        assert all(isinstance(reply, HubReply) for reply in replies), replies
        return replies

    def tell(self, nodes, verdict, ago_s=45.0, **fields):
        """A summary from each, in one batch."""
        fields.setdefault("start_s", self.clock() - ago_s)
        batch = [node.signed(summary(verdict, **fields)) for node in nodes]
        assert set(intake.take(self.db, batch, self.clock())) == {"stored"}

    def get(self, path, **query):
        return self.viewer.get(path, params=query).raise_for_status()

    def statuses(self, **query):
        """Name and status, in the hub's order."""
        return [(h["name"], h["status"]) for h in self.get("/v1/houses", **query).json()["houses"]]

    def status(self, node):
        return self.house(node)["status"]

    def tally(self, nodes):
        """How many of these houses have each status."""
        houses = self.get("/v1/houses", limit=1000).json()["houses"]
        ids = {node.house_id for node in nodes}
        return Counter(house["status"] for house in houses if house["id"] in ids)

    def house(self, node):
        return self.get(f"/v1/houses/{node.house_id}").json()

    def admin(self):
        return self.client(Authorization=f"Bearer {staff.open_session(self.db, 'admin', None)}")

    def earthquakes(self, **query):
        return self.get("/v1/earthquakes", **query).json()["earthquakes"]

    def session(self, name="admin"):
        client = self.client()
        secret = staff.open_session(self.db, name, self.clock() + staff.SESSION_S)
        client.cookies.set("yure_session", secret)
        return client

    def inspect(self, node, found, **fields):
        admin, path = self.session(), f"/houses/{node.house_id}"
        form = hidden_fields(admin.get(path)) | {"found": found} | fields
        assert admin.post(f"{path}/inspections", data=form).status_code == 303

    def stored(self):
        """The bytes of every summary, in the order of storing."""
        with self.db.read() as connection:
            return list(connection.scalars(sa.select(summaries.c.data).order_by(summaries.c.id)))


def hidden_fields(page):
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).isoformat()


def street(hub, count, north_km=0.0):
    """Houses 100 m apart, green from a tremor three days ago."""
    places = [(36.2 + north_km / 111, 138.0 + n / 900) for n in range(count)]
    nodes = [hub.node(f"{north_km} km, no. {n}", place) for n, place in enumerate(places)]
    hub.tell(nodes, "green", 3 * 86400, intensity=2.0)
    return nodes
