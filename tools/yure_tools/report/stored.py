"""The report of an earthquake that a node has judged, for its page."""

import tempfile
from dataclasses import replace
from pathlib import Path

from yure.model.record import Record
from yure.node.storage.events import StoredEvent


def stored_report(stored: StoredEvent, record: Record, lang: str) -> str:
    """The verdict and every figure are the node's own. Only the curves are worked out again."""
    from yure.analysis.event.analyze import analyze
    from yure_tools.report.event import write_report

    result = stored.result
    analysis = analyze(stored.house, record, result.calibration, prior=stored.prior)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        write_report(path, stored.house, record, replace(analysis, result=result), lang)
        return path.read_text(encoding="utf-8")
