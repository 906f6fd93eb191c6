"""What is done with an event's record, and what is said when it cannot."""

import importlib

import numpy as np

from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.lean import PriorLean
from yure.model.masses import storey_masses_kg
from yure.model.record import Record
from yure.model.result import Result
from yure.model.summary import Summary, summarize
from yure.node.storage.calibration import Learnt
from yure.wording.notes import Note, note


def warm_up() -> None:
    """Loads the analysis while the house still shakes; that takes a small board seconds."""
    importlib.import_module("yure.analysis.event.analyze")


def judge(house: House, record: Record, learnt: Learnt, prior: PriorLean) -> tuple[Result, Summary]:
    from yure.analysis.event.analyze import analyze

    analysis = analyze(house, record, learnt.alignments, baseline=learnt.walls, prior=prior)
    return analysis.result, summarize(house, record, analysis)


def judge_early(
    house: House,
    recent: Record,
    quiet: Record | None,
    learnt: Learnt,
    prior: PriorLean,
    yellow_already: bool,
) -> Summary | None:
    from yure.analysis.event.live import judge_so_far

    result = judge_so_far(house, recent, quiet, learnt.alignments, prior, yellow_already)
    return _summed_up(house, recent, result)[1] if result.verdict in ("yellow", "red") else None


def failure(cause: str) -> Note:
    return note("node.analysis_failed", cause=cause[:200])


def unknown(house: House, reason: Note, record: Record | None = None) -> tuple[Result, Summary]:
    record = record or Record(("",), np.full((1, 1), np.nan), 100.0, cut_short=True)
    return _summed_up(house, record, Result("unknown", reasons=(reason,)))


def _summed_up(house: House, record: Record, result: Result) -> tuple[Result, Summary]:
    masses_known = storey_masses_kg(house) is not None
    return result, summarize(house, record, Analysis(result, record.rate_hz, masses_known))
