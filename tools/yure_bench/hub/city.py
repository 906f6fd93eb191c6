"""The benchmark's houses, and the signed summary that each sends."""

import math
import random

from msgspec.structs import replace

from yure.errors import InputError
from yure.link.keys import NodeKey
from yure.link.messages import HouseInfo
from yure.model.limits import AppliedLimits
from yure.model.preview import CurvePreview
from yure.model.result import AXES, Ground, Mode, Result, StoreyAxisResult, StoreyResult, Verdict
from yure.model.summary import VERSION, ClockQuality, Summary, pack
from yure.wording.notes import note
from yure_hub.store import identity, register
from yure_hub.store.database import Database
from yure_hub.store.tables import houses, nodes

_LIMITS = AppliedLimits(1 / 120, 1 / 30, 1 / 200, 1 / 60, 0.3, 0.6)


def populate(db: Database, count: int, quake_s: float) -> list[bytes]:
    """Enrols the houses in bulk, and returns their summaries in a random order."""
    draw = random.Random(0)
    house_rows, node_rows, summaries = [], [], []
    for house_id in range(1, count + 1):
        key = NodeKey(draw.randbytes(32))
        north, east = draw.gauss(0, 0.06), draw.gauss(0, 0.08)
        home = HouseInfo(f"House {house_id}", 35.0 + north, 137.0 + east)
        house_rows.append(home)
        node_rows.append(identity.new_node(key.public_key, house_id, quake_s - 600))
        intensity = 6.4 - 7 * math.hypot(north, east) + draw.gauss(0, 0.2)
        summary = _summary(home, intensity, quake_s + draw.uniform(0, 8), draw)
        summaries.append(pack(replace(summary, node=key.node_id), key))
    with db.write() as connection:
        if connection.execute(houses.select().limit(1)).first():
            raise InputError(f"{db.name} has houses in it; the benchmark needs an empty database")
        for home in house_rows:
            register.add_house(connection, home, quake_s - 600)
        connection.execute(nodes.insert(), node_rows)
    draw.shuffle(summaries)
    return summaries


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
