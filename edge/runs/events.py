"""Things that happen during a run, other than beats."""

from dataclasses import dataclass
from enum import StrEnum

from edge.results import Results

MAX_NOTE = 200  # characters: a remark on a strip, not a case history
# Unseen, but part of how Persian, Indic and right-to-left text is spelt: the joiners and the direction marks.
SPELLING_MARKS = "\u200c\u200d\u200e\u200f\u061c"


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
    INTERFERENCE = "interference"
    """Regular pulses that are no heart's; the note gives their period and size."""
    HEART_CHANGED = "heart_changed"
    """The trace may follow another heart from here on."""
    TWO_HEARTS = "two_hearts"


NOTICE_KINDS = (EventKind.INTERFERENCE, EventKind.HEART_CHANGED, EventKind.TWO_HEARTS)
RESULT_KINDS = (EventKind.IRREGULAR_RHYTHM, EventKind.REGULAR_RHYTHM, EventKind.CONTRACTION, *NOTICE_KINDS)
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
        events = [Event(one.time_s, EventKind(one.kind), one.note) for one in results.notices]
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
    kept = (one if one.isprintable() or one in SPELLING_MARKS else " " for one in note[: 4 * MAX_NOTE])
    return " ".join("".join(kept).split())[:MAX_NOTE]
