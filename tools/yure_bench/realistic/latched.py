"""The verdict as a node gives it: what was proved in the shaking stays."""

from dataclasses import replace
from typing import cast

import numpy as np

from yure.analysis.event.live import judge_so_far
from yure.model.facts import Finding
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Verdict
from yure.node.recording.recorder import AFTERMATH_S, HARMLESS_M_S2, JUDGED_S, JUDGING_S, QUIET_S
from yure.verdict.status import holding_revisions


def latched_verdict(house: House, record: Record, final: Verdict) -> Verdict:
    """The first seconds of `record` stand for the quiet before."""
    step, length, quiet, aftermath = (
        round(s * record.rate_hz) for s in (JUDGING_S, JUDGED_S, QUIET_S, AFTERMATH_S)
    )
    before, revisions = replace(record, values=record.values[:, :quiet]), list[Finding]()
    for end in range(quiet, record.values.shape[1], step):
        swings_m_s2 = np.nan_to_num(np.ptp(record.values[:, end - aftermath : end], axis=1))
        if swings_m_s2.max() < 2 * HARMLESS_M_S2:
            continue
        recent = replace(record, values=record.values[:, max(0, end - length) : end])
        rest = before if end - length > quiet else None
        verdict = judge_so_far(house, recent, rest, yellow_already=bool(revisions)).verdict
        if verdict != "unknown":
            revisions.append(Finding("event", verdict, 0, 0, len(revisions), provisional=True))
        if verdict == "red":
            break
    (held,) = holding_revisions([*revisions, Finding("event", final, 0, 0, len(revisions))])
    return cast(Verdict, held.status)
