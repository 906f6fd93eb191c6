"""Simulated records on disk, so that a changed analysis can be tried without simulating again."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from yure.analysis.mechanics import leapfrog
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Verdict
from yure_bench.realistic import accepted, families
from yure_tools import simulator
from yure_tools.simulator.faults import misread
from yure_tools.simulator.real_house import shake
from yure_tools.simulator.sensors import GRADES
from yure_tools.simulator.shaking import Truth


class CaseId(NamedTuple):
    seed: int
    family: str
    number: int


@dataclass(frozen=True, eq=False)
class Case:
    house: House
    record: Record
    truth: Truth
    accepted: list[Verdict]
    story: str  # how the house is built and what befell its sensors


class Cache:
    """Each state of the simulator's source has a folder, so a change there simulates anew."""

    def __init__(self, root: Path) -> None:
        modules = (accepted, families, leapfrog)
        sources = [Path(str(module.__file__)) for module in modules] + [Path(__file__)]
        sources += sorted(Path(simulator.__file__).parent.glob("*.py"))
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
        self._folder = root / digest.hexdigest()[:12]

    def holds(self, key: CaseId) -> bool:
        return self._path(key).exists()

    def fill(self, keys: Sequence[CaseId]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        drafts = [families.Draft(*key) for key in keys]
        runs = shake([draft.scenario() for draft in drafts])
        for key, draft, run in zip(keys, drafts, runs, strict=True):
            house, seed = draft.scenario().house, int(draft.random.integers(2**31))
            record = misread(house, run.record, GRADES[draft.grade], draft.faults, seed)
            facts = {
                "house": draft.table,
                "names": record.names,
                "sync_error_s": draft.sync_error_s,
                "accepted": accepted.accepted(house, draft.build, draft.faults, run.truth),
                "story": f"{draft.grade} chips, {draft.build}, {draft.faults}",
            }
            unfinished = self._path(key).with_suffix(".part.npz")
            values = record.values.astype(np.float32)  # finer than a step of the chip
            np.savez(unfinished, facts=json.dumps(facts), values=values, **asdict(run.truth))
            unfinished.replace(self._path(key))

    def load(self, key: CaseId) -> Case:
        with np.load(self._path(key)) as stored:
            parts = {name: stored[name][()] for name in stored}
        facts, values = json.loads(parts.pop("facts")), parts.pop("values")
        names, sync_error_s = tuple(facts["names"]), facts["sync_error_s"]
        return Case(
            msgspec.convert(facts["house"], House),
            Record(names, values, families.RATE_HZ, sync_error_s=sync_error_s),
            Truth(**parts),
            facts["accepted"],
            facts["story"],
        )

    def _path(self, key: CaseId) -> Path:
        return self._folder / f"{key.seed}-{key.family}-{key.number}.npz"
