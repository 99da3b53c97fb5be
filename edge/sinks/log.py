"""Logs what an operator needs to know, and no rates: a journal is neither private nor small."""

import logging

from edge.runs.events import EventKind
from edge.sinks.sink import IRREGULAR_RHYTHM, ORIGIN_NOTICES, Run, Update

log = logging.getLogger(__name__)

LOW_BATTERY_PERCENT = 15
MESSAGES = {
    EventKind.LINK_LOST: (logging.WARNING, "Link lost at {time_s:.0f} s."),
    EventKind.LINK_BACK: (logging.INFO, "Link back at {time_s:.0f} s."),
    EventKind.NOT_SAVING: (logging.ERROR, "Not saving from {time_s:.0f} s: {note}. Monitoring goes on."),
    EventKind.SAVING_AGAIN: (logging.INFO, "Saving again from {time_s:.0f} s."),
    EventKind.CLOCK_SET: (logging.INFO, "The clock was set by {note} s. The run's times are not affected."),
}
NOTICES = {
    "interference": "Interference at {time_s:.0f} s: {note}",
    "heart_changed": "The trace may follow another heart from {time_s:.0f} s.",
    "two_hearts": "Two fetal hearts are heard at {time_s:.0f} s.",
}


class LogSink:
    accepts_batches = True

    def __init__(self, private: bool = False) -> None:
        """Only a `private` log, such as the user's own terminal, is told anything about a heart."""
        self._private = private
        self._battery_is_low = self._told_rhythm = False

    def open(self, run: Run) -> None:
        self._told_rhythm = False
        if notice := ORIGIN_NOTICES[run.origin]:
            log.warning("%s", notice)
        leads = ", ".join(run.info.labels)
        log.info("Monitoring %s: %g Hz, leads %s, model %s.", run.source, run.info.rate_hz, leads, run.model)
        if run.folder:
            log.info("Saving to %s", run.folder)

    def write(self, update: Update) -> None:
        for event in update.events:
            if event.kind in MESSAGES:
                level, message = MESSAGES[event.kind]
                log.log(level, message.format(time_s=event.time_s, note=event.note))
        for notice in update.results.notices:
            if self._private or notice.kind == "interference":
                log.warning("%s", NOTICES[notice.kind].format(time_s=notice.time_s, note=notice.note))
        if update.status.irregular and self._private and not self._told_rhythm:
            self._told_rhythm = True
            log.info("First at %.0f s: %s", update.status.time_s, IRREGULAR_RHYTHM)
        percent = update.status.battery_percent
        if percent is None:
            return
        if percent <= LOW_BATTERY_PERCENT and not self._battery_is_low:
            log.warning("The belt's battery is at %d%%.", percent)
        # A reading that wavers around the limit is reported once.
        self._battery_is_low = percent <= LOW_BATTERY_PERCENT * (2 if self._battery_is_low else 1)

    def close(self) -> None:
        pass
