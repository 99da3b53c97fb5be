"""Against a real Mosquitto, started here on loopback."""

import getpass
import json
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from boards.errors import FecgError
from edge.results import Beat, Notice, Rate, Results
from edge.runs import Event, EventKind
from edge.sinks import mqtt_connection
from edge.sinks.mqtt import MqttSink
from edge.sinks.mqtt_settings import MqttSettings
from edge.sinks.sink import Status, Update
from tests.edge.daemon.rig import RUN, environment, steady_second, wait_until
from tests.edge.sinks.slow_link import SlowLink

paho = pytest.importorskip("paho.mqtt.client")


def free_ports(count):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


@pytest.fixture(scope="module")
def keys(tmp_path_factory, program):
    """Self-signed certificates, and a password file."""
    folder = tmp_path_factory.mktemp("keys")
    for name, holder in (("broker", "IP:127.0.0.1"), ("belt", "DNS:belt")):
        request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        files = f"-addext subjectAltName={holder} -keyout {name}.key -out {name}.pem"
        subprocess.run(
            [program("openssl"), *f"{request} {files}".split()], cwd=folder, check=True, capture_output=True
        )
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "users", "bed", "secret"], check=True)
    return folder


class Broker:
    """An open port for the ward, and one for belts that demands TLS, a certificate and a password."""

    def __init__(self, program, folder, keys):
        self.port, self.tls_port = free_ports(2)
        self.command = [program, "-c", folder / "mosquitto.conf"]
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"per_listener_settings true\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\npassword_file {keys}/users\nrequire_certificate true\n"
            f"certfile {keys}/broker.pem\nkeyfile {keys}/broker.key\ncafile {keys}/belt.pem\n"
        )

    def start(self):
        self.process = subprocess.Popen(self.command, stderr=subprocess.PIPE, text=True)
        assert any("running" in line for line in self.process.stderr)

    def stop(self):
        self.process.terminate()
        self.process.communicate()

    def settings(self, **others):
        return MqttSettings(
            **{"host": "127.0.0.1", "port": self.port, "topic": "ward/3", "tls": False} | others
        )

    def secure_settings(self, keys, **others):
        files = {
            "ca_file": keys / "broker.pem",
            "cert_file": keys / "belt.pem",
            "key_file": keys / "belt.key",
        }
        return self.settings(
            **{"port": self.tls_port, "tls": True, "username": "bed", "password": "secret"} | files | others
        )


class Ward:
    """A subscriber whose session the broker keeps while either is away."""

    def __init__(self, broker, name="ward"):
        self.now, self.history, self.subscriptions = [], [], 0
        self.elsewhere, self.ages_s = {}, []
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id=name, clean_session=False)
        self.client.on_connect = lambda client, *_: client.subscribe("ward/#", qos=1)
        self.client.on_subscribe = lambda *_: setattr(self, "subscriptions", self.subscriptions + 1)
        self.client.on_message = self._receive
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()
        wait_until(lambda: self.subscriptions)

    def _receive(self, _client, _data, packet):
        message, (topic, _, kind) = json.loads(packet.payload), packet.topic.rpartition("/")
        if message.get("fetal_bpm"):
            self.ages_s.append(time.time() - datetime.fromisoformat(message["sent_at"]).timestamp())
        (getattr(self, kind) if topic == "ward/3" else self.elsewhere.setdefault(topic, [])).append(message)

    def rates(self):
        return [message["fetal_bpm"] for message in self.now if message["fetal_bpm"]]

    def sequences(self):
        return sorted({message["sequence"] for message in self.history})

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


@pytest.fixture(autouse=True)
def brief_listening(monkeypatch):
    monkeypatch.setattr(mqtt_connection, "RIVAL_WAIT_S", 0.0)


@pytest.fixture
def broker(program, tmp_path, keys):
    broker = Broker(program("mosquitto"), tmp_path, keys)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def ward(broker):
    with closing(Ward(broker)) as ward:
        yield ward


@contextmanager
def publishing(settings, **options):
    with closing(MqttSink(settings, **options)) as sink:
        sink.open(RUN)
        yield sink


def second(number, bpm):
    return Update(Status(number, bpm, 70.0, 0.9, None), steady_second(number))


def test_rates_beats_and_events_arrive_over_tls_with_a_password(broker, ward, keys):
    with publishing(broker.secure_settings(keys)) as sink:
        wait_until(lambda: ward.now)
        sink.write(second(1, 141.26))
        sink.write(
            Update(second(1, 141.26).status.withdrawn(), events=(Event(2, EventKind.MOVEMENT, "kick"),))
        )
    wait_until(lambda: not ward.now[-1]["online"] and len(ward.history) == 2)
    states = [(message["online"], message["fetal_bpm"], message.get("reason")) for message in ward.now]
    assert states[:4] == [
        (True, None, None),
        (True, 141.3, None),
        (True, None, "link_lost"),
        (False, None, None),
    ]
    assert [beat["time_s"] for beat in ward.history[0]["beats"]] == [1.1, 1.6]
    assert ward.history[1]["events"] == [{"time_s": 2, "kind": "movement", "note": "kick"}]


def test_a_second_heart_and_its_events_arrive_beside_the_first(broker, ward):
    results = Results(second_beats=(Beat(1.2, "fetal", 0.9, True),), notices=(Notice(1, "two_hearts"),))
    both = replace(second(1, 141).status, second_bpm=82.04, twins_expected=True)
    with publishing(broker.settings()) as sink:
        wait_until(lambda: ward.now)
        sink.write(Update(both, results))
        sink.write(Update(replace(both, second_bpm=None)))
    wait_until(lambda: not ward.now[-1]["online"] and ward.history)
    assert [(one["fetal_bpm"], one["second_bpm"]) for one in ward.now[1:3]] == [(141, 82), (141, None)]
    assert "only one heart" in ward.now[2]["message"]
    history = ward.history[0]
    assert (history["beats"], history["second_beats"][0]["time_s"]) == ([], 1.2)
    assert history["events"][0]["kind"] == "two_hearts"


def test_a_late_subscriber_is_never_handed_a_kept_rate(broker, ward):
    with publishing(broker.settings()) as sink:
        wait_until(lambda: ward.now)
        sink.write(second(1, 140))
        wait_until(ward.rates)
        with closing(Ward(broker, "late")) as late:
            assert [
                (message["online"], message["fetal_bpm"]) for message in wait_until(lambda: late.now)
            ] == [(True, None)]


def test_after_a_restart_bounded_history_arrives_and_no_old_rate_does(broker, ward, caplog):
    caplog.set_level("INFO")
    with publishing(broker.settings(), max_queued=30) as sink:
        wait_until(lambda: ward.now)
        sink.write(second(0, 140))
        wait_until(lambda: ward.rates() and ward.history)
        broker.stop()
        wait_until(lambda: "Trying again" in caplog.text)
        for number in range(1, 100):
            sink.write(second(number, 99))
        broker.start()
        wait_until(lambda: ward.subscriptions == 2 and len(ward.sequences()) >= 30)
        sink.write(second(100, 150))
        wait_until(lambda: 150 in ward.rates() and 100 in ward.sequences())
    assert ward.rates() == [140, 150]
    assert ward.sequences() in ([*range(31), 100], [*range(30), 100])  # the first may have been sent twice
    assert caplog.text.count("queue is full") == 1


def test_after_an_hours_outage_on_a_slow_link_no_rate_is_a_second_old(broker, ward):
    """At 128 kbit/s the hour takes over a minute to send, and a rate must not wait behind it."""
    with closing(SlowLink(broker.port, 16_000)) as link, publishing(broker.settings(port=link.port)) as sink:
        for number in range(3600):
            sink.write(second(number, 99))
        link.start()
        wait_until(lambda: ward.history)
        for number in range(3600, 3615):
            sink.write(second(number, 150))
            time.sleep(0.1)
        wait_until(lambda: len(ward.rates()) >= 10)
        sequences = ward.sequences()
        link.close()
    assert set(ward.rates()) == {150} and max(ward.ages_s) < 1
    assert sequences == list(range(len(sequences))) and 10 < len(sequences) < 1000


def test_history_arrives_whole_and_in_order_once_the_broker_is_back(broker, ward):
    with closing(SlowLink(broker.port, 1e9)) as link, publishing(broker.settings(port=link.port)) as sink:
        for number in range(300):
            sink.write(second(number, 99))
        link.start()
        wait_until(lambda: len(ward.history) >= 300)
    assert [message["sequence"] for message in ward.history] == list(range(300))


@pytest.mark.parametrize("together", [False, True])
def test_two_monitors_with_the_same_settings_never_share_a_topic(broker, ward, caplog, monkeypatch, together):
    monkeypatch.setattr(mqtt_connection, "RIVAL_WAIT_S", 0.0 if together else 0.5)
    seconds = iter(range(10**6))

    def both_heard():
        for sink, bpm in sinks:
            sink.write(second(next(seconds), bpm))
        moved = [message for messages in ward.elsewhere.values() for message in messages]
        return len(ward.rates()) > 5 and sum(bool(message.get("fetal_bpm")) for message in moved) > 5

    with publishing(broker.settings()) as first:
        together or wait_until(lambda: ward.now)
        with publishing(broker.settings()) as other:
            sinks = (first, 120), (other, 160)
            wait_until(both_heard)
    ((topic, moved),) = ward.elsewhere.items()
    here = ward.rates()[-3:] if together else ward.rates()  # in a tie each may get a word in
    there = {message.get("fetal_bpm") for message in moved} - {None}
    assert (
        len(set(here)) == len(there) == 1 and {*here, *there} == {120, 160} and (together or here[0] == 120)
    )
    assert caplog.text.count(f"another monitor is publishing on ward/3, so this one uses {topic}.") == 1
    assert "closed the connection" not in caplog.text


def test_a_monitor_that_follows_another_keeps_the_topic(broker, ward):
    ward.client.publish(
        "ward/3/now", '{"online":true,"fetal_bpm":null}', qos=1, retain=True
    ).wait_for_publish()
    with publishing(broker.settings()):
        wait_until(lambda: len(ward.now) == 2)
    assert not ward.elsewhere


def test_each_run_is_named_and_a_demo_and_an_irregular_rhythm_are_put_in_words(broker, ward):
    uneven = Update(
        Status(1, 105.0, 70.0, 0.9, None, irregular=True), Results(rates=(Rate(1, 105, 70, 0.9, None, True),))
    )
    with publishing(broker.settings()) as sink:
        wait_until(lambda: ward.now)
        sink.write(second(0, 140))
        sink.write(Update(Status(ended=True, waiting="Put the belt on.").withdrawn()))
        sink.open(replace(RUN, folder=Path("next"), origin="demo"))
        sink.write(uneven)
        wait_until(lambda: len(ward.history) == 2 and len(ward.rates()) == 2)
    live, waiting, demo = (message for message in ward.now if "sent_at" in message)
    assert (live["origin"], live["irregular"], live["message"]) == ("live", False, None)
    assert (waiting["run"], waiting["message"]) == (None, "Put the belt on.")
    assert (demo["run"], demo["origin"], demo["irregular"]) == ("next", "demo", True)
    assert demo["message"].startswith("DEMO") and "Irregular rhythm" in demo["message"]
    last = ward.history[1]
    assert (last["run"], last["sequence"], last["events"][0]["kind"]) == ("next", 0, "irregular_rhythm")


def test_the_last_will_blanks_the_rate_of_a_killed_monitor(broker, ward):
    script = (
        "import sys; from tests.edge.daemon.rig import RUN; from edge.sinks.mqtt import *; "
        f"MqttSink({broker.settings()!r}).open(RUN); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, env=environment()
    ) as monitor:
        wait_until(lambda: ward.now)
        monitor.kill()
    wait_until(lambda: len(ward.now) == 2)
    assert [(message["online"], message["fetal_bpm"]) for message in ward.now] == [
        (True, None),
        (False, None),
    ]


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (lambda keys: {"password": "wrong"}, "Check username and password"),
        (lambda keys: {"ca_file": keys / "belt.pem"}, "not trusted"),
        (lambda keys: {"host": "localhost"}, "Hostname mismatch"),
    ],
)
def test_nothing_is_sent_to_a_broker_that_refuses_or_cannot_be_trusted(
    broker, ward, keys, caplog, mistake, complaint
):
    with publishing(broker.secure_settings(keys, **mistake(keys))) as sink:
        sink.write(second(0, 140))
        wait_until(lambda: complaint in caplog.text)
    assert ward.now == ward.history == []


def test_a_certificate_that_cannot_be_read_is_an_error_at_the_start(tmp_path):
    with pytest.raises(FecgError, match=r"absent\.pem: cannot use this"):
        MqttSink(MqttSettings(host="127.0.0.1", ca_file=tmp_path / "absent.pem"))
