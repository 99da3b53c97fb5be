"""Publishes a run to an MQTT broker. docs/daemon.md gives the topics and their messages.

Rates go out at once or never: they are not queued, retained or sent again. Beats and events are history,
and wait in a bounded queue while the broker is away.
"""

import contextlib
import hashlib
import json
import logging
import socket
import ssl
import sys
from datetime import UTC, datetime
from typing import Any

from boards.errors import FecgError
from edge.sinks.mqtt_settings import MqttSettings
from edge.sinks.sink import Run, Status, Update

log = logging.getLogger(__name__)

VERSION = 1
PORT, TLS_PORT = 1883, 8883
MAX_QUEUED = 3600  # messages of history: an hour's, in about 2 MB
KEEPALIVE_S = 5  # the broker sends the last will after one and a half times this
MAX_RETRY_S = 10
MAX_UNDELIVERED_MS = 2000  # Linux drops the connection rather than deliver a rate later than this
GOODBYE_S = 2.0


class MqttSink:
    def __init__(self, settings: MqttSettings, max_queued: int = MAX_QUEUED) -> None:
        try:
            import paho.mqtt.client as paho
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise FecgError("MQTT needs an extra package: pip install paho-mqtt") from None
        self._host, self._port = settings.host, settings.port or (TLS_PORT if settings.tls else PORT)
        self._now_topic, self._history_topic = f"{settings.topic}/now", f"{settings.topic}/history"
        self._sequence = 0
        self._sent: tuple[object, ...] = ()
        self._complaint = ""
        self._overflowing = self._closing = False
        # One identity a topic: the broker then ends a dead session, with its will, before the next starts.
        identity = "fecg" + hashlib.sha256(settings.topic.encode()).hexdigest()[:16]
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2, client_id=identity)
        client.max_queued_messages_set(max_queued)
        self._queue_full = paho.MQTT_ERR_QUEUE_SIZE
        client.reconnect_delay_set(1, MAX_RETRY_S)
        if settings.username:
            client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            client.tls_set_context(_tls_context(settings))
        client.on_socket_open = _limit_delay
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect = self._on_disconnect

    def open(self, run: Run) -> None:
        """Returns at once: a broker that is down does not hold up monitoring."""
        self._run_name = run.folder.name if run.folder else run.started.isoformat(timespec="seconds")
        self._client.will_set(self._now_topic, self._now(None, online=False), qos=1, retain=True)
        self._client.connect_async(self._host, self._port, KEEPALIVE_S)
        self._client.loop_start()

    def write(self, update: Update) -> None:
        status = update.status
        # While stale the signal's time may stand still, so every update is sent as a sign of life.
        state = (int(status.time_s), status.reason, status.maternal_bpm is None, status.saving)
        if self._client.is_connected() and (state != self._sent or status.stale):
            self._sent = state
            self._client.publish(self._now_topic, self._now(status, online=True))
        if update.results.beats or update.events:
            self._queue_history(update)

    def close(self) -> None:
        self._closing = True
        if self._client.is_connected():
            # A clean disconnection cancels the will, so say the same. It is sent twice: the first cannot be
            # held up by the queue, and the broker's answer to the second shows that the queue is empty.
            goodbye = self._now(None, online=False)
            self._client.publish(self._now_topic, goodbye, retain=True)
            with contextlib.suppress(ValueError, RuntimeError):  # the queue is full, or the broker just left
                self._client.publish(self._now_topic, goodbye, qos=1, retain=True).wait_for_publish(GOODBYE_S)
        self._client.disconnect()
        self._client.loop_stop()

    def _now(self, status: Status | None, online: bool) -> str:
        message: dict[str, Any] = {"online": online, "fetal_bpm": None, "maternal_bpm": None}
        if status:
            message |= {
                "sent_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
                "time_s": _rounded(status.time_s, 2),
                "fetal_bpm": _rounded(status.fetal_bpm, 1),
                "maternal_bpm": _rounded(status.maternal_bpm, 1),
                "quality": _rounded(status.quality, 3),
                "reason": status.reason,
                "link_up": status.link_up,
                "battery_percent": status.battery_percent,
                "saving": status.saving,
            }
        return self._json(message)

    def _queue_history(self, update: Update) -> None:
        beats = [
            {
                "time_s": _rounded(beat.time_s, 4),
                "heart": beat.heart,
                "confidence": _rounded(beat.confidence, 3),
                "reliable": bool(beat.reliable),
                "interval_s": _rounded(beat.interval_s, 4),
            }
            for beat in update.results.beats
        ]
        events = [
            {"time_s": _rounded(event.time_s, 2), "kind": event.kind, "note": event.note}
            for event in update.events
        ]
        message = self._json({"sequence": self._sequence, "beats": beats, "events": events})
        self._sequence += 1
        full = self._client.publish(self._history_topic, message, qos=1).rc == self._queue_full
        if full and not self._overflowing:
            log.warning("MQTT: the queue is full, so beats are left out until the broker is back.")
        self._overflowing = full

    def _json(self, message: dict[str, Any]) -> str:
        return json.dumps({"version": VERSION, "run": self._run_name, **message}, separators=(",", ":"))

    def _on_connect(self, client: Any, _data: Any, _flags: Any, code: Any, _properties: Any) -> None:
        if code.is_failure:
            self._complain(f"refused the connection ({code}). Check username and password")
            return
        self._complaint = ""
        client.publish(self._now_topic, self._now(None, online=True), retain=True)
        log.info("MQTT: connected to %s:%d.", self._host, self._port)

    def _on_connect_fail(self, _client: Any, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            self._complain(f"has a certificate that is not trusted ({error.verify_message}). Check ca_file")
        else:
            self._complain(f"cannot be reached ({error}). Check host, port and tls")

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, _code: Any, _properties: Any) -> None:
        if not self._closing and not self._complaint:
            self._complain("closed the connection")

    def _complain(self, complaint: str) -> None:
        """Once for each new fault, not for each retry."""
        if complaint != self._complaint:
            log.warning("MQTT: %s:%d %s. Trying again.", self._host, self._port, complaint)
        self._complaint = complaint


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(float(value), digits)


def _limit_delay(_client: Any, _data: Any, connection: Any) -> None:
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, MAX_UNDELIVERED_MS)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    """Checks the broker's certificate and name. There is no setting that turns the check off."""
    reading = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if reading := settings.cert_file:
            context.load_cert_chain(reading, settings.key_file, password=b"")
    except OSError as error:
        raise FecgError(
            f"{reading}: cannot use this for MQTT ({error.strerror}). Certificates and keys must be PEM "
            "files that fecg can read, and a key must have no passphrase."
        ) from error
    return context
