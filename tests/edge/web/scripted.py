"""A real web sink, driven by the test instead of the daemon."""

import http.client
import json
import queue
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import urlsplit

import numpy as np

from edge.daemon.wearings import STILL_WORN
from edge.results import RATE_HZ, ROW_S, AverageBeat, Beat, Contact, Rate, Reason, Results, Trace
from edge.runs import Event, EventKind
from edge.runs.writer import RunWriter
from edge.sinks.sink import Run, Status, Update
from edge.web.server import WebSink
from firmware_bridge.blocks import StreamInfo

MARKUP = '<img src=x onerror="document.title=1">'
INFO = StreamInfo(500.0, ("Left", MARKUP))
STARTED = datetime(2025, 3, 4, 21, 30, tzinfo=UTC)
BEAT = 20 * np.exp(-0.5 * ((np.arange(200) - 80) / 4) ** 2)


def results(from_s, to_s, fetal_bpm=lambda _: 140.0):
    """Rates between two times, and the last few seconds of waveform."""
    rates = [
        Rate(t, fetal_bpm(t), 80.0, 0.9, None if fetal_bpm(t) else Reason.NO_FETAL_SIGNAL)
        for t in np.arange(from_s, to_s, ROW_S).tolist()
    ]
    wave = np.tile(np.r_[BEAT, np.zeros(50)], 2)
    traces = [
        Trace(second * RATE_HZ, 3 * wave, wave, np.ones(RATE_HZ, bool))
        for second in range(max(from_s, to_s - 14), to_s)
    ]
    beats = [Beat(t, "fetal", 0.9, True, 0.5) for t in np.arange(from_s + 0.16, to_s, 0.5).tolist()]
    contact = (Contact("good", 0.9), Contact("off", 0.0))
    return Results(tuple(beats), tuple(rates), tuple(traces), AverageBeat(BEAT, 80, 42.0, 30), contact)


def save_run(folder, duration_s=120, source="belt"):
    writer = RunWriter(folder, source=source, model="m", info=INFO, started=STARTED)
    writer.add(results(0, duration_s))
    writer.close()
    return folder


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


class Monitor:
    """Repeats `status` four times a second, as the daemon does, unless `hung`."""

    def __init__(self, root, **options):
        self.root, self.marks, self.hung = root, [], False
        self.status = Status(time_s=20.0, fetal_bpm=140.2, maternal_bpm=80.0, quality=0.9, reason=None)
        self.sink = WebSink(root, **{"port": 0} | options)
        self.url, self.port = self.sink.url, urlsplit(self.sink.url).port
        self.run = Run(MARKUP, "m", INFO, STARTED, root / "now", self._mark, "live", self._name, self._end)
        self.sink.open(self.run)
        self._events, self._stop, self._in_turn = queue.SimpleQueue(), threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._repeat)

    def __enter__(self):
        self.send()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self._stop.set()
        self._thread.join()
        self.sink.close()

    def send(self, news=None):
        with self._in_turn:
            events = tuple(self._events.get() for _ in range(self._events.qsize()))
            self.sink.write(Update(self.status, news or Results(), events))

    def _mark(self, note):
        event = Event(self.status.time_s, EventKind.MOVEMENT, note)
        self.marks.append(event)
        self._events.put(event)
        return event

    def _name(self, code, week):
        self.status = replace(self.status, participant=code, week=week)

    def _end(self):
        self.status = replace(self.status.withdrawn(), ended=True, waiting=STILL_WORN)

    def _repeat(self):
        while not self._stop.wait(0.25):
            if not self.hung:
                self.send()

    def open(self, path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, body, headers | {"Connection": "close"})
        return connection.getresponse()

    def code(self, path, **request):
        with self.open(path, **request) as reply:
            return reply.status

    def json(self, path, **request):
        with self.open(path, **request) as reply:
            return json.load(reply)


def updates(stream):
    for line in stream:
        if line.startswith(b"data: "):
            yield json.loads(line[6:])
