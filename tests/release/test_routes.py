"""The HTTP routes and MQTT topics of every release asked of a real `fecg monitor`."""

import http.client
import json
import queue
import re
import shutil
import socket
import subprocess
from contextlib import closing

import numpy as np
import pytest

from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import PATIENCE_S, started, wait_until
from tests.release.contents import RUN, every, label

TOKEN = "not-a-secret-0123456789"
SETTINGS = """
version = 1
monitor = {{ source = "{folder}/belt.npy", rate_hz = 500, out = "runs" }}
web = {{ port = 0, token = "{token}" }}
mqtt = {{ host = "127.0.0.1", port = {port}, tls = false, topic = "fecg/bed-3" }}
"""
PARTS = {
    "run": "name started source model unit labels origin",
    "status": "state time_s fetal_bpm maternal_bpm quality reason advice battery_percent notices contact "
    "irregular participant week waiting can_start lead_figures",
    "average_beat": "samples rate_hz r_index qrs_width_ms beats",
}


def has(message, keys):
    return set(keys.split()) <= message.keys()


@pytest.fixture(scope="module")
def broker_port(program):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    with subprocess.Popen(
        [program("mosquitto"), "-p", str(port)], stderr=subprocess.PIPE, text=True
    ) as broker:
        assert any("running" in line for line in broker.stderr)
        yield port
        broker.terminate()


@pytest.fixture(scope="module")
def ask(tmp_path_factory, broker_port):
    folder = tmp_path_factory.mktemp("monitor")
    for run in every(RUN):
        shutil.copytree(run, folder / "runs" / run.parent.name)
    minute = Wearer(Scenario(leads=1, fetal_uv=30, noise_uv=1)).render().samples
    np.save(folder / "belt.npy", np.tile(minute, (30, 1)))
    (folder / "settings.toml").write_text(SETTINGS.format(folder=folder, token=TOKEN, port=broker_port))
    with (folder / "log").open("w") as log:
        arguments = "monitor", "--settings", folder / "settings.toml", "--speed", 5
        with started(*arguments, stdout=log, stderr=log):
            port = wait_until(lambda: re.search(r"http://127.0.0.1:(\d+)/", (folder / "log").read_text()))[1]

            def ask(path, method="GET", body=None):
                connection = http.client.HTTPConnection("127.0.0.1", int(port), timeout=PATIENCE_S)
                connection.request(
                    method, path, body, {"Authorization": f"Bearer {TOKEN}", "Connection": "close"}
                )
                return connection.getresponse()

            wait_until(lambda: json.load(ask("/api/status"))["average_beat"])
            yield ask


def test_the_status_and_the_stream(ask):
    status = wait_until(lambda: (reply := json.load(ask("/api/status")))["average_beat"] and reply)
    assert status["version"] == 1 and all(has(status[part], keys) for part, keys in PARTS.items())
    assert status["status"]["state"] == "live" and has(status["status"]["contact"][0], "state quality")
    with closing(ask("/api/stream")) as stream:
        update = next(json.loads(line[6:]) for line in stream if line.startswith(b"data: "))
    assert (update["version"], update["snapshot"]) == (1, True)
    assert (
        has(update, "sent_s run status average_beat events irregular_s uterine")
        and len(update["rates"][0]) == 4
    )
    assert has(update["beats"][0], "time_s heart confidence reliable")
    assert has(update["traces"][0], "time_s rate_hz abdominal fetal residual heard")


@pytest.mark.parametrize(("body", "note"), [(None, ""), ('{"note": "a kick"}', "a kick")])
def test_marking_a_movement(ask, body, note):
    reply = ask("/api/movement", "POST", body)
    event = json.load(reply)["event"]
    assert (reply.status, event["kind"], event["note"]) == (201, "movement", note) and event["time_s"] > 0


def test_naming_the_participant(ask):
    assert ask("/api/participant", "POST", '{"participant": "P07", "week": 38}').status == 200
    wait_until(lambda: json.load(ask("/api/status"))["status"]["participant"] == "P07")
    reply = json.load(ask("/api/participant", "POST", '{"week": null}'))
    assert (reply["participant"], reply["week"]) == ("P07", None)


@pytest.mark.parametrize("stored", every(RUN), ids=label)
def test_the_page_and_earlier_runs(ask, stored):
    name = stored.parent.name
    assert b"<html" in ask("/").read()
    (listed,) = [run for run in json.load(ask("/api/runs"))["runs"] if run["name"] == name]
    assert has(listed, "started source origin participant week")
    assert (listed["duration_s"], listed["complete"]) == (30, True)
    for file in (stored / "summary.json", *stored.glob("*.csv")):
        assert ask(f"/api/runs/{name}/{file.name}").read() == file.read_bytes()
    assert ask(f"/api/runs/{name}/report.pdf").read().startswith(b"%PDF")
    refusal = ask("/api/runs/absent/beats.csv")
    assert refusal.status == 404 and json.load(refusal)["error"]


def test_the_mqtt_messages(ask, broker_port):
    paho = pytest.importorskip("paho.mqtt.client")
    received, wanted = queue.SimpleQueue(), {}
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: received.put((message.topic, json.loads(message.payload)))
    client.connect("127.0.0.1", broker_port)
    client.subscribe("fecg/bed-3/#")
    client.loop_start()

    def both_have_come():
        topic, message = received.get(timeout=PATIENCE_S)
        if message.get("fetal_bpm") or message.get("beats"):
            wanted[topic] = message
        return {"fecg/bed-3/now", "fecg/bed-3/history"} <= wanted.keys()

    try:
        wait_until(both_have_come)
    finally:
        client.disconnect()
        client.loop_stop()
    now, history = wanted["fecg/bed-3/now"], wanted["fecg/bed-3/history"]
    assert now["version"] == history["version"] == 1
    assert has(now, "run online maternal_bpm sent_at time_s quality reason link_up battery_percent saving")
    assert has(now, "monitor origin irregular message")
    assert has(history, "run monitor origin sequence events")
    assert has(history["beats"][0], "time_s heart confidence reliable interval_s")


def test_ending_the_run(ask):
    """Last, as it ends the replay."""
    assert ask("/api/start", "POST").status == 409
    assert ask("/api/end", "POST").status == 202
