"""The houses that have real keys, and the messages that they sign."""

import random
from typing import NamedTuple

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace
from nacl.signing import SigningKey

from yure import __version__
from yure.link import messages
from yure.link.keys import node_id
from yure.link.messages import HouseInfo, SignedHeartbeat
from yure.model.facts import Account, Finding, Unwatched
from yure.model.heartbeat import Heartbeat, PeerHealth, SensorHealth, TimeStatus
from yure.model.limits import AppliedLimits
from yure.model.preview import CurvePreview
from yure.model.result import AXES, Ground, Mode, Result, StoreyAxisResult, StoreyResult, Verdict
from yure.model.summary import VERSION, ClockQuality, Summary, pack
from yure.wording.notes import note
from yure_bench.hub.city import REPORTING, intensity
from yure_hub.store import identity
from yure_hub.store.database import Database
from yure_hub.store.sets import among, insert_all
from yure_hub.store.tables import houses, nodes

_LIMITS = AppliedLimits(1 / 120, 1 / 30, 1 / 200, 1 / 60, 0.3, 0.6)


class Sender(NamedTuple):
    house_id: int
    home: HouseInfo
    node: str
    key: SigningKey  # libsodium's, to keep the preparation short

    def sign(self, data: bytes, /) -> bytes:
        return self.key.sign(data).signature

    def summary(self, start_s: float, shaking: float | None = None, number: int = 1) -> bytes:
        draw = random.Random(self.house_id)
        shaking = shaking or intensity(self.home.latitude_deg, self.home.longitude_deg)
        content = _summary(self.home, shaking, start_s + draw.uniform(0, 8), draw)
        return pack(replace(content, node=self.node, number=number), self)

    def heartbeat(self, serial: int, now_s: float, started_s: float) -> bytes:
        """Of a lead with two peers. Its readings change each time; its facts do not."""
        sensor = SensorHealth("L0", "adxl355", False, None, None, 250.1, 2e-3, 9.8, 20.1 + serial)
        clock = TimeStatus("ntp", 0.002, "192.168.1.1", 0.001)
        own = Heartbeat("l0", now_s - started_s, sensors=(sensor,), clock=clock)
        health = replace(own, verdict="green", peers=(PeerHealth("http://l1.local", own),) * 2)
        tremor = Finding(f"tremor-{self.node}", "green", started_s + 9, started_s + 70, 0, 2.0)
        off = Unwatched(started_s - 40, started_s)
        beat = SignedHeartbeat(
            node=self.node,
            serial=serial,
            first_waiting=None,
            last_number=0,
            home=self.home,
            software=__version__,
            health=msgspec.msgpack.encode(health),
            account=Account(now_s, "green", started_s, (tremor,), (off,)),
        )
        return messages.seal(beat, self)


def enrol(db: Database, count: int, now_s: float) -> list[Sender]:
    """Gives the first reporting houses nodes with keys, and returns them in a random order."""
    draw = random.Random(0)
    ids = range(REPORTING, count * REPORTING + 1, REPORTING)
    senders, rows = [], []
    identity.hub_key(db)
    with db.write() as connection:
        query = sa.select(*houses.c["id", "name", "latitude_deg", "longitude_deg"])
        for house_id, *home in connection.execute(query.where(among(connection, houses.c.id, ids))):
            key = SigningKey(draw.randbytes(32))
            public_key = key.verify_key.encode()
            senders.append(Sender(house_id, HouseInfo(*home), node_id(public_key), key))
            rows.append(identity.new_node(public_key, house_id, now_s))
        connection.execute(nodes.delete().where(among(connection, nodes.c.house_id, ids)))
        insert_all(connection, nodes, rows)
    draw.shuffle(senders)
    return senders


def _summary(home: HouseInfo, intensity: float, start_s: float, draw: random.Random) -> Summary:
    """Of a two-storey house, with every field filled in as a node would."""
    drift = 0.003 * 10 ** (0.8 * (intensity - 5.7)) * draw.lognormvariate(0, 0.7)
    verdict: Verdict = "red" if drift > 1 / 30 else "yellow" if drift > 1 / 120 else "green"
    direction = StoreyAxisResult(
        peak_drift_ratio=drift,
        peak_drift_ratio_high=1.1 * drift,
        residual_drift_ratio=drift / 10,
        stiffness_n_m=3e6,
        damping_n_s_m=2e4,
        peak_shear_n=9e4,
        yielded=True,
        stiffness_before_n_m=5e6,
        stiffness_at_peak_n_m=2e6,
        stiffness_after_n_m=4e6,
        stiffness_loss_ratio=0.2,
        dissipated_energy_j=8e3,
        equivalent_damping_ratio=0.1,
    )
    result = Result(
        verdict,
        (note("reason.drift", storey=1, axis="x", value=drift, high=1.1 * drift, limit=1 / 120),),
        ground=Ground(10 ** (intensity / 2 - 2.3), intensity),
        storeys=(StoreyResult(direction, direction, 12.0),) * 2,
        modes=dict.fromkeys(AXES, (Mode(4.2, 0.04), Mode(11.0, 0.06))),
        limits=_LIMITS,
    )
    sketches = tuple(
        CurvePreview(
            storey, axis, draw.randbytes(80), drift, 9e4, draw.randbytes(20), 8e6, (0.5, 12.0)
        )
        for storey in (1, 2)
        for axis in AXES
    )
    assert home.latitude_deg and home.longitude_deg
    return Summary(
        VERSION,
        home.name,
        result,
        number=1,
        event=f"{start_s:.0f}-{draw.randbytes(4).hex()}",
        start_utc_s=start_s,
        duration_s=60.0,
        position_deg=(home.latitude_deg, home.longitude_deg),
        clock=ClockQuality("ntp", 0.002),
        sketches=sketches,
    )
