"""Which verdict holds when an event has been judged more than once. Lamp and hub both ask here."""

from yure.model.result import Verdict


def replaces(new: Verdict, old: Verdict) -> bool:
    """Only an inspection lifts a red, and an unknown never takes back a yellow."""
    return new == "red" or not (old == "red" or (old, new) == ("yellow", "unknown"))
