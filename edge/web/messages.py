"""Runs, statuses and results as the API gives them. page/feed.d.ts has the same shapes."""

import json
import math
from typing import Any

import numpy as np

from edge.results import RATE_HZ, AverageBeat, Beat, Contact, Rate, Trace
from edge.runs import Event, SavedRun
from edge.sinks.sink import Run, Status
from firmware_bridge.blocks import Floats

API_VERSION = 1
DIGITS = 4  # of a waveform's peak: finer than any screen, at a third of the bytes

Json = dict[str, Any]


def encode(message: Json) -> str:
    return json.dumps({"version": API_VERSION} | message, separators=(",", ":"), allow_nan=False)


def _number(value: float | None, places: int) -> float | None:
    return round(float(value), places) if value is not None and math.isfinite(value) else None


def _waveform(samples: Floats) -> list[float | None]:
    finite = np.isfinite(samples)
    peak = float(np.max(np.abs(samples), where=finite, initial=0.0)) or 1.0
    rounded = np.round(samples.astype(np.float64), DIGITS - math.ceil(math.log10(peak)))
    return [value if known else None for value, known in zip(rounded.tolist(), finite, strict=True)]


def run_json(run: Run) -> Json:
    return {
        "name": run.folder.name if run.folder else None,
        "started": run.started.isoformat(timespec="seconds"),
        "source": run.source,
        "model": run.model,
        "unit": run.info.unit,
        "labels": list(run.info.labels),
    }


def saved_run_json(run: SavedRun) -> Json:
    return {
        "name": run.name,
        "started": run.started.isoformat(timespec="seconds") if run.started else None,
        "source": run.source,
        "duration_s": _number(run.duration_s, 2),
        "complete": run.complete,
    }


def status_json(status: Status, contact: tuple[Contact, ...]) -> Json:
    not_saving = f"Not saving: {status.save_error}. Monitoring goes on, but is not being recorded."
    return {
        "state": "ended" if status.ended else "live" if status.link_up else "no_link",
        "time_s": _number(status.time_s, 2),
        "fetal_bpm": _number(status.fetal_bpm, 1),
        "maternal_bpm": _number(status.maternal_bpm, 1),
        "quality": _number(status.quality, 3),
        "reason": status.reason,
        "advice": status.advice or None,
        "battery_percent": status.battery_percent,
        "notices": [not_saving] if status.save_error else [],
        "contact": [{"state": lead.state, "quality": _number(lead.quality, 2)} for lead in contact],
    }


def rate_row(rate: Rate) -> tuple[float | None, ...]:
    return rate.time_s, _number(rate.fetal_bpm, 1), _number(rate.maternal_bpm, 1), _number(rate.quality, 2)


def beat_json(beat: Beat) -> Json:
    return {
        "time_s": _number(beat.time_s, 4),
        "heart": beat.heart,
        "confidence": _number(beat.confidence, 3),
        "reliable": bool(beat.reliable),
    }


def trace_json(trace: Trace) -> Json:
    return {
        "time_s": trace.first_index / RATE_HZ,
        "rate_hz": RATE_HZ,
        "abdominal": _waveform(trace.abdominal),
        "fetal": _waveform(trace.fetal),
    }


def average_beat_json(beat: AverageBeat) -> Json:
    return {
        "samples": _waveform(beat.samples),
        "rate_hz": RATE_HZ,
        "r_index": int(beat.r_index),
        "qrs_width_ms": _number(beat.qrs_width_ms, 1),
        "beats": int(beat.beats),
    }


def event_json(event: Event) -> Json:
    return {"time_s": _number(event.time_s, 2), "kind": event.kind, "note": event.note}
