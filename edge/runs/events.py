"""Things that happen during a run, other than beats."""

from dataclasses import dataclass
from enum import StrEnum

MAX_NOTE = 200  # characters: a remark on a strip, not a case history


class EventKind(StrEnum):
    MOVEMENT = "movement"
    LINK_LOST = "link_lost"
    LINK_BACK = "link_back"
    NOT_SAVING = "not_saving"
    SAVING_AGAIN = "saving_again"
    CLOCK_SET = "clock_set"
    """The host's clock jumped; the note is by how many seconds."""


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    note: str = ""


def tidy_note(note: str) -> str:
    """One short printable line, so that a note is always exactly one row of a table."""
    printable = "".join(letter if letter.isprintable() else " " for letter in note[: 4 * MAX_NOTE])
    return " ".join(printable.split())[:MAX_NOTE]
