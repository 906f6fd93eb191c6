"""What the worker process does with an event's record, and what is said when it cannot."""

import importlib

import numpy as np

from yure.model.curves import Analysis
from yure.model.house import House
from yure.model.record import Record
from yure.model.result import Result
from yure.model.summary import Summary, summarize
from yure.node.storage.calibration import Learnt
from yure.wording.notes import Note, note


def warm_up() -> None:
    """Loads the analysis while the house still shakes; that takes a small board seconds."""
    importlib.import_module("yure.analysis.event.analyze")


def judge(house: House, record: Record, learnt: Learnt) -> tuple[Result, Summary]:
    from yure.analysis.event.analyze import analyze

    analysis = analyze(house, record, learnt.alignments, baseline=learnt.walls)
    return analysis.result, summarize(house, record, analysis)


def judge_early(house: House, record: Record, learnt: Learnt) -> Result:
    from yure.analysis.event.analyze import analyze

    return analyze(house, record, learnt.alignments, baseline=learnt.walls, provisional=True).result


def failure(cause: str) -> Note:
    return note("node.analysis_failed", cause=cause[:200])


def unknown(house: House, reason: Note, record: Record | None = None) -> tuple[Result, Summary]:
    record = record or Record(("",), np.full((1, 1), np.nan), 100.0, cut_short=True)
    result = Result("unknown", reasons=(reason,))
    return result, summarize(house, record, Analysis(result, record.rate_hz, masses_known=True))
