"""A real LSL outlet, and the emulated Cyton behind BrainFlow. Each is the host's clock, for speed."""

import secrets
import threading
import time
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from firmware_bridge.links.lsl import LslLink
from firmware_bridge.live.opening import AMPLIFIERS, open_board
from hil_tests.virtual import Faults, VirtualBoard
from tests.edge.daemon.rig import PATIENCE_S

SETTLE_S = 20  # only on a machine that has all but stopped


def settle(arrived):
    deadline = time.monotonic() + SETTLE_S
    while not arrived() and time.monotonic() < deadline:
        time.sleep(0.0002)


def describe(pylsl, name, channels, rate_hz, form="float32", source_id=None, **each):
    info = pylsl.StreamInfo(name, "ExG", channels, rate_hz, form, source_id or secrets.token_hex(4))
    listed = info.desc().append_child("channels")
    for values in zip(*each.values(), strict=True):
        channel = listed.append_child("channel")
        for key, value in zip(each, values, strict=True):
            channel.append_child_value(key, value)
    return info


class Sender:
    """Sample n is taken at `began + n / rate_hz`. Time passes only while the source sleeps.

    With `late_s` it stamps each chunk as it sends it, up to that late, and liblsl dates the rest backwards.
    """

    def __init__(self, pylsl, samples, rate_hz, declared_hz=None, lost=(), away=(), late_s=None, **each):
        self.name, self.began = f"belt {secrets.token_hex(4)}", pylsl.local_clock()
        self._pylsl, self._samples, self._rate_hz = pylsl, samples, rate_hz
        self._lost, self._away, self._late_s = lost, away, late_s
        self.declared_hz = rate_hz if declared_hz is None else declared_hz
        self._each = each or {"unit": ["microvolts"] * samples.shape[1]}
        self._now_s, self._sent, self._random = 0.0, 0, np.random.default_rng(0)
        self._outlet = self._link = None
        self._appear()

    def _appear(self):
        info = describe(self._pylsl, self.name, self._samples.shape[1], self.declared_hz, **self._each)
        self._outlet = self._pylsl.StreamOutlet(info)

    def now(self):
        return self._now_s

    def sleep(self, seconds):
        self._now_s += seconds
        numbers = np.arange(self._sent, round(self._now_s * self._rate_hz))
        self._sent += len(numbers)
        if self._away and self._away[0] <= self._now_s < self._away[1]:
            self._outlet = None
            return
        if self._outlet is None:
            self._appear()
        for start_s, stop_s in self._lost:
            numbers = numbers[(numbers < start_s * self._rate_hz) | (numbers >= stop_s * self._rate_hz)]
        if len(numbers) and (inlet := self._link._inlet):
            stamps = (self.began + numbers / self._rate_hz).tolist()
            if self._late_s is not None:
                stamps = stamps[-1] + self._random.uniform(0, self._late_s)
            self._outlet.push_chunk(self._samples[numbers % len(self._samples)], stamps)
            settle(lambda: inlet.samples_available() >= len(numbers))

    @contextmanager
    def opened(self, **options):
        self._link = LslLink(f"lsl:{self.name}")  # known here, to wait until its inlet has each chunk
        with patch.dict(AMPLIFIERS, lsl=lambda _: self._link):
            source = open_board(self._link.address, clock=self, **options)
        try:
            yield source
        finally:
            source.close()
            self._outlet = None


class CytonClock:
    """BrainFlow waits for the board's replies in real time, so until it streams a thread moves the board."""

    def __init__(self, board):
        self._board, self._now_s, self.done = board, 0.0, False
        self.answering = threading.Thread(target=self._answer)

    def _answer(self):
        while not (self.done or self._board.device.streaming):
            self._board.sleep(1e-6)
            time.sleep(0.005)

    def now(self):
        return self._now_s

    def sleep(self, seconds):
        self.answering.join()
        self._now_s += seconds
        self._board.sleep(seconds)
        settle(self._board.far_end.drained)


@contextmanager
def through_brainflow(signal, faults=None, **options):
    with VirtualBoard(signal, "cyton", faults=faults or Faults(), stepped=True) as board:
        clock = CytonClock(board)
        clock.answering.start()
        try:
            source = open_board(f"brainflow:cyton,serial_port={board.port}", clock=clock, **options)
            try:
                yield source
            finally:
                source.close()
        finally:
            clock.done = True
            clock.answering.join()


class Recorder:
    """Reads the sink's three streams, as LabRecorder would."""

    def __init__(self, pylsl, name):
        self.inlets = {}
        for suffix in ("ecg", "rates", "beats"):
            (found,) = pylsl.resolve_byprop("name", f"{name}-{suffix}", timeout=PATIENCE_S)
            self.inlets[suffix] = pylsl.StreamInlet(found, recover=False)
            self.inlets[suffix].open_stream(PATIENCE_S)

    def take(self, suffix, count):
        return self.inlets[suffix].pull_chunk(PATIENCE_S, count)
