"""Publishes runs to an MQTT broker. docs/mqtt.md gives the topics and their messages.

Rates go out at once or never: they are not queued, retained or sent again. Beats and events are history,
and wait in a bounded queue while the broker is away.
"""

import json
import logging
import math
import secrets
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from edge.results import Beat
from edge.runs.events import Event, ResultEvents
from edge.sinks.lines import changes
from edge.sinks.mqtt_backlog import Backlog
from edge.sinks.mqtt_connection import GOODBYE_S, RIVAL_WAIT_S, BrokerConnection
from edge.sinks.mqtt_settings import MqttSettings
from edge.sinks.sink import ORIGIN_NOTICES, Origin, Run, Status, Update

log = logging.getLogger(__name__)

VERSION = 1
MAX_QUEUED = 3600  # messages of history: an hour's, in about 2 MB
WAKE_S = 0.25


class MqttSink:
    """One connection and one queue serve any number of runs."""

    accepts_batches = True

    def __init__(self, settings: MqttSettings, max_queued: int = MAX_QUEUED) -> None:
        self._settings = settings
        # Nothing of the machine's will do as an id: stock images share a name, and cloned cards all else.
        # The time comes first, so that in a tie the older monitor keeps the topic.
        self._monitor = f"{time.time_ns() // 10**6:011x}{secrets.token_hex(3)}"
        self._run_name: str | None = None
        self._origin: Origin | None = None
        self._sequence, self._result_events = 0, ResultEvents()
        self._sent: tuple[object, ...] = ()
        self._overflowing = False
        self._close_at = math.inf
        self._backlog, self._wake = Backlog(max_queued), threading.Event()
        self._connection = BrokerConnection(settings, self._monitor, self._presence, self._on_sent)
        self._thread = threading.Thread(target=self._serve, name="mqtt", daemon=True)

    def open(self, run: Run) -> None:
        self._run_name = run.folder.name if run.folder else run.started.isoformat(timespec="seconds")
        self._origin, self._sequence, self._result_events = run.origin, 0, ResultEvents()
        self._connection.announce()
        self._start()

    def write(self, update: Update) -> None:
        status, connection = update.status, self._connection
        if status.waiting and self._run_name:
            self._run_name = None
            connection.announce()
        self._start()
        # While stale the signal's time may stand still, so every update is sent as a sign of life.
        state = (*changes(status), status.reason, status.saving)
        would_be_late = self._backlog.congested and (
            status.fetal_bpm or status.second_bpm or status.maternal_bpm
        )
        if connection.ready and (state != self._sent or status.stale) and not would_be_late:
            self._sent = state
            connection.send_now(self._now(status))
        events = [*update.events, *self._result_events.add(update.results)]
        if update.results.beats or update.results.second_beats or events:
            self._queue_history(update, events)

    def close(self) -> None:
        self._close_at = time.monotonic() + RIVAL_WAIT_S + GOODBYE_S
        self._wake.set()
        if self._thread.ident:
            self._thread.join(RIVAL_WAIT_S + 2 * GOODBYE_S)

    def _start(self) -> None:
        if not self._thread.ident:
            self._thread.start()

    def _serve(self) -> None:
        self._connection.start()
        while not self._may_close():
            self._wake.wait(WAKE_S)
            self._wake.clear()
            if self._connection.taken:
                self._move()
            connection = self._connection
            connection.claim_when_due()
            self._backlog.pump(connection.send_history if connection.ready else None)
        self._connection.close()

    def _may_close(self) -> bool:
        worth_waiting = self._backlog and self._connection.connected and time.monotonic() < self._close_at
        return math.isfinite(self._close_at) and not worth_waiting

    def _move(self) -> None:
        taken = self._connection
        taken.close()
        self._backlog.take_back()
        self._settings = settings = replace(self._settings, topic=f"{taken.topic[:190]}-{self._monitor[-6:]}")
        log.error(
            "MQTT: another monitor is publishing on %s, so this one uses %s. Give each belt a topic of its "
            "own in the settings.",
            taken.topic,
            settings.topic,
        )
        self._connection = BrokerConnection(settings, self._monitor, self._presence, self._on_sent)
        self._connection.start()

    def _on_sent(self, message_id: int) -> None:
        self._backlog.acknowledge(message_id)
        self._wake.set()

    def _presence(self, online: bool) -> str:
        return self._json({"online": online, "fetal_bpm": None, "maternal_bpm": None})

    def _now(self, status: Status) -> str:
        notice = ORIGIN_NOTICES[self._origin or "live"]
        return self._json(
            {
                "online": True,
                "fetal_bpm": _rounded(status.fetal_bpm, 1),
                "maternal_bpm": _rounded(status.maternal_bpm, 1),
                "second_bpm": _rounded(status.second_bpm, 1),
                "twins_expected": status.twins_expected,
                "sent_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
                "time_s": _rounded(status.time_s, 2),
                "quality": _rounded(status.quality, 3),
                "reason": status.reason,
                "irregular": bool(status.irregular),
                "message": f"{notice} {status.remark}".strip() or None,
                "link_up": status.link_up,
                "battery_percent": status.battery_percent,
                "saving": status.saving,
            }
        )

    def _queue_history(self, update: Update, events: list[Event]) -> None:
        history = {
            "sequence": self._sequence,
            "beats": list(map(_beat, update.results.beats)),
            "events": [{"time_s": _rounded(e.time_s, 2), "kind": e.kind, "note": e.note} for e in events],
        }
        if update.results.second_beats:
            history["second_beats"] = list(map(_beat, update.results.second_beats))
        fits = self._backlog.add(self._json(history))
        self._sequence += 1
        self._wake.set()
        if not fits and not self._overflowing:
            log.warning("MQTT: the queue is full, so beats are left out until the broker is back.")
        self._overflowing = not fits

    def _json(self, message: dict[str, Any]) -> str:
        head = {"version": VERSION, "run": self._run_name, "monitor": self._monitor, "origin": self._origin}
        return json.dumps(head | message, separators=(",", ":"))


def _beat(beat: Beat) -> dict[str, Any]:
    return {
        "time_s": _rounded(beat.time_s, 4),
        "heart": beat.heart,
        "confidence": _rounded(beat.confidence, 3),
        "reliable": bool(beat.reliable),
        "interval_s": _rounded(beat.interval_s, 4),
    }


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits)
