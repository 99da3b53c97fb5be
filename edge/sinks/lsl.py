"""Sends the fetal ECG, rates and beats as Lab Streaming Layer streams. docs/amplifiers.md describes them."""

import math
import socket
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.results import RATE_HZ, ROW_S, Results, Trace
from edge.sinks.sink import Run, Update
from firmware_bridge.blocks import Block
from firmware_bridge.links.lsl import load_pylsl, lsl_clock_lead_s

VERSION = 1
NEAR_S = 2.0  # blocks this near a moment say when it was
KEPT_BLOCKS = 1000  # far more than the few seconds by which results trail the signal
OUTAGE_S = 0.4  # a gap this long may have been timed by guess, so blocks across it say nothing
LINGER_S = 0.5  # closing an outlet destroys what its readers have not yet taken


class SignalClock:
    """When each moment of the signal was, by the host's clock. Their rates differ, and blocks come late."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._marks: deque[tuple[float, float, float]] = deque(maxlen=KEPT_BLOCKS)
        """For each block: when the signal last resumed, its last sample's time, and when that was taken."""
        self._resumed_s = self._end_s = 0.0

    def note(self, block: Block) -> None:
        if block.first_index / self._rate_hz - self._end_s > OUTAGE_S:
            self._resumed_s = block.first_index / self._rate_hz
        self._end_s = (block.end_index - 1) / self._rate_hz
        self._marks.append((self._resumed_s, self._end_s, block.taken_at or time.monotonic()))

    def at(self, times_s: Sequence[float]) -> list[float]:
        if not self._marks:
            return [time.monotonic()] * len(times_s)
        marks = np.array(self._marks)
        return [self._at(marks, time_s) for time_s in times_s]

    @staticmethod
    def _at(marks: np.ndarray, time_s: float) -> float:
        """The lowest line from a block before to a block after: a delay only ever raises a block's mark."""
        resumed_s = marks[marks[:, 0] <= time_s, 0].max(initial=marks[0, 0])
        ends_s, taken = marks[marks[:, 0] == resumed_s, 1:].T
        ahead_s, offsets = ends_s - time_s, taken - ends_s
        before, after = (ahead_s >= -NEAR_S) & (ahead_s <= 0), (ahead_s > 0) & (ahead_s <= NEAR_S)
        if not (before.any() and after.any()):
            return time_s + float(offsets[np.abs(ahead_s).argmin()])
        share = ahead_s[before, None] / (ahead_s[before, None] - ahead_s[after])
        return time_s + float(((1 - share) * offsets[before, None] + share * offsets[after]).min())


class LslSink:
    """The streams appear with the first run and serve all later ones, so a recorder keeps them."""

    def __init__(self, name: str) -> None:
        self._name, self._pylsl = name, load_pylsl()
        self._outlets: dict[str, Any] = {}
        self._clock = SignalClock(RATE_HZ)

    def open(self, run: Run) -> None:
        self._clock = SignalClock(run.info.rate_hz)
        if self._outlets:
            return
        unit = "microvolts" if run.info.calibrated else "counts"
        rates = {"fetal_bpm": "bpm", "second_bpm": "bpm", "maternal_bpm": "bpm", "quality": "normalized"}
        for suffix, kind, rate_hz, channels in (
            ("ecg", "ECG", RATE_HZ, {"fetal": unit}),
            ("rates", "HeartRate", 1 / ROW_S, rates),
            ("beats", "Markers", 0, {"heart": "label"}),
        ):
            name = f"{self._name}-{suffix}"
            # A recorder resumes a lost stream by this id, which must therefore be no other belt's.
            source_id = f"{name}@{socket.gethostname()}/{run.source}".replace("'", "")
            form = "float32" if rate_hz else "string"
            info = self._pylsl.StreamInfo(name, kind, len(channels), rate_hz, form, source_id)
            info.set_channel_labels(list(channels))
            info.set_channel_units(list(channels.values()))
            for key, value in {"version": str(VERSION), "origin": run.origin, "model": run.model}.items():
                info.desc().append_child_value(key, value)
            self._outlets[suffix] = self._pylsl.StreamOutlet(info)

    def write(self, update: Update) -> None:
        for block in update.blocks:
            self._clock.note(block)
        results = update.results
        for trace in results.traces:
            self._send_trace(trace)
        rows = [[rate.fetal_bpm, rate.second_bpm, rate.maternal_bpm, rate.quality] for rate in results.rates]
        self._send("rates", np.array(rows, float), [rate.time_s for rate in results.rates])
        beats = _reliable_beats(results)
        self._send("beats", [heart for _, heart in beats], [time_s for time_s, _ in beats])

    def _send(self, suffix: str, rows: Any, times_s: list[float]) -> None:
        if times_s:
            self._outlets[suffix].push_chunk(
                rows, np.add(self._clock.at(times_s), lsl_clock_lead_s()).tolist()
            )

    def _send_trace(self, trace: Trace) -> None:
        """Where no fetus is heard there is NaN, since zeros would draw the flat line of a stopped heart."""
        fetal = trace.fetal if trace.heard is None else np.where(trace.heard, trace.fetal, math.nan)
        first, end = self._clock.at([(trace.first_index + count) / RATE_HZ for count in (0, len(fetal))])
        stamps = np.linspace(first, end, len(fetal), endpoint=False) + lsl_clock_lead_s()
        self._outlets["ecg"].push_chunk(fetal, stamps.tolist())

    def close(self) -> None:
        if any(outlet.have_consumers() for outlet in self._outlets.values()):
            time.sleep(LINGER_S)
        self._outlets = {}


def _reliable_beats(results: Results) -> list[tuple[float, str]]:
    beats: list[tuple[float, str]] = [(beat.time_s, beat.heart) for beat in results.beats if beat.reliable]
    return sorted(beats + [(beat.time_s, "second") for beat in results.second_beats if beat.reliable])
