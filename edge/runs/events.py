"""Things that happen during a run, other than beats."""

from dataclasses import dataclass
from enum import StrEnum

from edge.results import Results

MAX_NOTE = 200  # characters: a remark on a strip, not a case history


class EventKind(StrEnum):
    MOVEMENT = "movement"
    LINK_LOST = "link_lost"
    LINK_BACK = "link_back"
    NOT_SAVING = "not_saving"
    SAVING_AGAIN = "saving_again"
    CLOCK_SET = "clock_set"
    """The host's clock jumped; the note is by how many seconds."""
    IRREGULAR_RHYTHM = "irregular_rhythm"
    REGULAR_RHYTHM = "regular_rhythm"
    CONTRACTION = "contraction"
    """The peak of a likely contraction; the note says from when to when it lasted."""


RESULT_KINDS = (EventKind.IRREGULAR_RHYTHM, EventKind.REGULAR_RHYTHM, EventKind.CONTRACTION)
"""The kinds that `ResultEvents` makes."""


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    note: str = ""


class ResultEvents:
    """The events that follow from the engine's results. Give it all of a run's results, in order."""

    def __init__(self, irregular: bool | None = False) -> None:
        """With None, the rhythm so far is unknown, and the first rate makes an event either way."""
        self._irregular = irregular

    def add(self, results: Results) -> list[Event]:
        events = []
        for rate in results.rates:
            # A row without a rate says nothing about the rhythm: a dropout is not a return to regular.
            if rate.fetal_bpm is not None and rate.irregular != self._irregular:
                self._irregular = rate.irregular
                kind = EventKind.IRREGULAR_RHYTHM if rate.irregular else EventKind.REGULAR_RHYTHM
                events.append(Event(rate.time_s, kind))
        return events + [
            Event(one.peak_s, EventKind.CONTRACTION, f"from {one.start_s:.0f} to {one.stop_s:.0f} s")
            for one in results.contractions
        ]


def tidy_note(note: str) -> str:
    """One short printable line, so that a note is always exactly one row of a table."""
    printable = "".join(letter if letter.isprintable() else " " for letter in note[: 4 * MAX_NOTE])
    return " ".join(printable.split())[:MAX_NOTE]
