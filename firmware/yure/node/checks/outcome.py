"""What one check found."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from yure.model.result import Verdict
from yure.model.values import Values
from yure.wording.notes import Note, Value, note, say

State: TypeAlias = Literal["pass", "warn", "fail"]
_SIGNS: dict[State, Verdict] = {"pass": "green", "warn": "yellow", "fail": "red"}


class Check(Values, frozen=True):
    topic: str
    subject: str  # a sensor's or a node's name
    state: State
    finding: Note
    remedy: Note | None = None

    @property
    def sign(self) -> Verdict:
        """The level whose colour and shape stand for the state."""
        return _SIGNS[self.state]

    def title(self, lang: str) -> str:
        topic = say(f"checks.{self.topic}", lang)
        return f"{topic}: {self.subject}" if self.subject else topic


def found(state: State, code: str, subject: str = "", /, **values: Value) -> Check:
    """The check that texts/checks.toml words as `code`, which starts with its topic.

    Whatever is not a pass has its remedy there too, as `code`_remedy.
    """
    remedy = None if state == "pass" else note(f"checks.{code}_remedy", **values)
    return Check(code.partition("_")[0], subject, state, note(f"checks.{code}", **values), remedy)


def worst(checks: Iterable[Check]) -> State:
    states = {check.state for check in checks}
    return "fail" if "fail" in states else "warn" if "warn" in states else "pass"


def quoting(state: State, code: str, subject: str, finding: Note) -> Check:
    """A finding in another part's words, with the remedy `code`_remedy."""
    return Check(code.partition("_")[0], subject, state, finding, note(f"checks.{code}_remedy"))
