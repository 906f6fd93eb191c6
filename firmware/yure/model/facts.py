"""What is known of a house. Nodes and hubs store these and send them to each other."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, field

from yure.model.result import Verdict
from yure.model.summary import Name
from yure.model.values import Values
from yure.wording.notes import Note

# Only a hub says "silent" and "unreported".
HouseStatus: TypeAlias = Literal[
    "red", "silent", "yellow", "unknown", "unreported", "green", "quiet"
]


class Finding(Values, frozen=True, tag="finding"):
    """One revision of an event's verdict, of a still check, or of a sign of unrecorded shaking."""

    id: Name  # the same in every revision, on the node and on the hub
    status: HouseStatus
    utc_s: float  # when it happened
    known_utc_s: float  # when this revision was first known
    revision: int = 0
    jma_intensity: float | None = None
    peak_missed: bool = False  # so that the intensity is only a lower bound
    reasons: tuple[Note, ...] = ()
    provisional: bool = False  # from while the house still shook, so it says nothing of the rest


class Unwatched(Values, frozen=True, tag="unwatched"):
    """Time for which there is no word on the house: off, muted, unheard or not yet judged."""

    start_utc_s: float
    end_utc_s: float | None = None  # None while it lasts
    reasons: tuple[Note, ...] = ()


class Inspection(Values, frozen=True, tag="inspection"):
    id: Name
    finding: Verdict
    visit_utc_s: float
    inspector: Name = ""
    remark: Annotated[str, Meta(max_length=2000)] = ""
    # The findings that it answers for, by id, each with the status that it then had. They are
    # named rather than dated, because a node and its hub learn of them at different times.
    answers: dict[Name, HouseStatus] = field(default_factory=dict)
    withdrawn: bool = False
    new_reference: bool = False  # the house as it now stands is what lean is measured from
    household_code: bool = False  # recorded at a node that had no inspector's code


Fact: TypeAlias = Finding | Unwatched | Inspection


class Account(Values, frozen=True):
    """A node's account of its house: as many of its facts as give its status."""

    utc_s: float  # now, on the clock of these facts, which may be wrong but never runs back
    status: HouseStatus
    watched_since_utc_s: float | None = None  # without a break; None while it does not watch
    findings: tuple[Finding, ...] = ()  # its own, never those that it has from the hub
    unwatched: tuple[Unwatched, ...] = ()  # the latest, oldest first
    inspections: tuple[Inspection, ...] = ()  # those that the hub is not known to hold
    held: dict[Name, bool] = field(default_factory=dict)  # each inspection's id: withdrawn?
