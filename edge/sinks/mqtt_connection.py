"""One monitor's connection to a broker, on a topic that it first makes sure no other monitor is using."""

import contextlib
import json
import logging
import math
import socket
import ssl
import sys
import time
from collections.abc import Callable
from typing import Any

from boards.errors import FecgError
from edge.sinks.mqtt_settings import MqttSettings

log = logging.getLogger(__name__)

PORT, TLS_PORT = 1883, 8883
KEEPALIVE_S = 5  # the broker sends the last will after one and a half times this
MAX_RETRY_S = 10
MAX_UNDELIVERED_MS = 2000  # Linux drops the connection rather than deliver a rate later than this
RIVAL_WAIT_S = 1.5  # a monitor publishes at least once a second
GOODBYE_S = 2.0


class BrokerConnection:
    """`presence` makes the retained message for online or offline. `on_sent` is given each message's id."""

    def __init__(
        self,
        settings: MqttSettings,
        monitor: str,
        presence: Callable[[bool], str],
        on_sent: Callable[[int], None],
    ) -> None:
        try:
            import paho.mqtt.client as paho
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise FecgError("MQTT needs an extra package: pip install paho-mqtt") from None
        self.topic = settings.topic
        self.taken = False
        """Another monitor has the better claim to the topic."""
        self._host, self._port = settings.host, settings.port or (TLS_PORT if settings.tls else PORT)
        self._now_topic, self._monitor, self._presence = f"{self.topic}/now", monitor, presence
        self._claim_at = math.inf
        self._claimed = self._closing = False
        self._complaint = ""
        self._client = client = paho.Client(CallbackAPIVersion.VERSION2, client_id=f"fecg{monitor}")
        client.reconnect_delay_set(1, MAX_RETRY_S)
        if settings.username:
            client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            client.tls_set_context(_tls_context(settings))
        client.on_socket_open = _limit_delay
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_publish = lambda _client, _data, message_id, *_: on_sent(message_id)
        client.on_disconnect = self._on_disconnect

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    @property
    def ready(self) -> bool:
        return self._claimed and not self.taken and self.connected

    def start(self) -> None:
        """Returns at once: a broker that is down does not hold up monitoring."""
        self.announce()
        self._client.connect_async(self._host, self._port, KEEPALIVE_S)
        self._client.loop_start()

    def claim_when_due(self) -> None:
        if not self.taken and time.monotonic() >= self._claim_at:
            self._claim_at = math.inf
            self._claimed = True
            self.announce()

    def announce(self) -> None:
        """The will is renewed too, but a broker only takes it with a new connection."""
        self._client.will_set(self._now_topic, self._presence(False), qos=1, retain=True)
        if self.ready:
            self._client.publish(self._now_topic, self._presence(True), retain=True)

    def send_now(self, message: str) -> None:
        self._client.publish(self._now_topic, message)

    def send_history(self, message: str) -> int:
        return self._client.publish(f"{self.topic}/history", message, qos=1).mid

    def close(self) -> None:
        self._closing = True
        if self.ready:  # a clean disconnection cancels the will, so say the same
            self._claimed = False
            with contextlib.suppress(RuntimeError):  # the broker has just left
                goodbye = self._client.publish(self._now_topic, self._presence(False), qos=1, retain=True)
                goodbye.wait_for_publish(GOODBYE_S)
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Any, _data: Any, _flags: Any, code: Any, _properties: Any) -> None:
        if code.is_failure:
            self._complain(f"refused the connection ({code}). Check username and password")
            return
        self._complaint = ""
        client.subscribe(self._now_topic)
        log.info("MQTT: connected to %s:%d, as %s.", self._host, self._port, self.topic)

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, codes: Any, _properties: Any) -> None:
        if codes[0].is_failure:
            log.warning("MQTT: may not read %s, so a second monitor there goes unnoticed.", self._now_topic)
        self._claim_at = time.monotonic() + RIVAL_WAIT_S

    def _on_message(self, _client: Any, _data: Any, packet: Any) -> None:
        """A retained message proves nothing: its sender may be long gone."""
        try:
            message = json.loads(packet.payload)
            online, other = message["online"], str(message.get("monitor", ""))
        except (ValueError, TypeError, KeyError, RecursionError):
            return
        if packet.retain or other == self._monitor:
            return
        # Of two that claimed at once, the lower id stays. A monitor that sends no id cannot move.
        if online and (not self._claimed or other < self._monitor):
            self.taken = True
        elif "sent_at" not in message:  # it has replaced this monitor's retained message
            self.announce()

    def _on_connect_fail(self, _client: Any, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, but does not pass it on
        if isinstance(error, ssl.SSLCertVerificationError):
            self._complain(f"has a certificate that is not trusted ({error.verify_message}). Check ca_file")
        else:
            self._complain(f"cannot be reached ({error}). Check host, port and tls")

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, _code: Any, _properties: Any) -> None:
        self._claim_at, self._claimed = math.inf, False
        if not self._closing and not self._complaint:
            self._complain("closed the connection")

    def _complain(self, complaint: str) -> None:
        """Once for each new fault, not for each retry."""
        if complaint != self._complaint:
            log.warning("MQTT: %s:%d %s. Trying again.", self._host, self._port, complaint)
        self._complaint = complaint


def _limit_delay(_client: Any, _data: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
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
