"""Runs, statuses and results as the API gives them. page/feed.d.ts has the same shapes."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.results import RATE_HZ, AverageBeat, Beat, Contact, LeadFigures, Rate, Trace, UterineActivity
from edge.runs import Event, SavedRun
from edge.runs.tables import LEAD_FIGURES, significant
from edge.sinks.sink import Run, Status
from firmware_bridge.blocks import Floats

API_VERSION = 1
DIGITS = 4  # of a waveform's peak: finer than any screen, at a third of the bytes

Json = dict[str, Any]


def encode(message: Json) -> str:
    return json.dumps({"version": API_VERSION} | message, separators=(",", ":"), allow_nan=False)


def _number(value: float | None, places: int) -> float | None:
    return round(float(value), places) if value is not None and math.isfinite(value) else None


def waveform_json(samples: Floats, size: float = 0.0) -> list[float | None]:
    """To `DIGITS` of `size`, or else of the peak."""
    finite = np.isfinite(samples)
    peak = size or float(np.max(np.abs(samples), where=finite, initial=0.0)) or 1.0
    rounded = np.round(samples.astype(np.float64), DIGITS - math.ceil(math.log10(peak)))
    return list(np.where(finite, rounded.astype(object), np.array(None)))


def run_json(run: Run) -> Json:
    return {
        "name": run.folder.name if run.folder else None,
        "started": run.started.isoformat(timespec="seconds"),
        "source": run.source,
        "model": run.model,
        "unit": run.info.unit,
        "labels": list(run.info.labels),
        "origin": run.origin,
    }


def saved_run_json(run: SavedRun) -> Json:
    return {
        "name": run.name,
        "started": run.started.isoformat(timespec="seconds") if run.started else None,
        "source": run.source,
        "duration_s": _number(run.duration_s, 2),
        "complete": run.complete,
        "origin": run.origin or ("demo" if run.source == "simulation" else None),  # the release's gave none
        "participant": run.participant.code,
        "week": run.participant.week,
    }


def status_json(status: Status, contact: Sequence[Contact], figures: Sequence[LeadFigures]) -> Json:
    not_saving = f"Not saving: {status.save_error}. Monitoring goes on, but is not being recorded."
    return {
        "state": "ended" if status.ended else "live" if status.link_up else "no_link",
        "time_s": _number(status.time_s, 2),
        "fetal_bpm": _number(status.fetal_bpm, 1),
        "maternal_bpm": _number(status.maternal_bpm, 1),
        "second_bpm": _number(status.second_bpm, 1),
        "twins_expected": status.twins_expected,
        "one_of_two": status.one_of_two,
        "last_bpm": _number(status.last_bpm, 1),
        "last_heard_s": _number(status.last_heard_s, 2),
        "irregular": bool(status.irregular) and status.fetal_bpm is not None,
        "quality": _number(status.quality, 3),
        "reason": status.reason,
        "advice": status.advice or None,
        "battery_percent": status.battery_percent,
        "notices": [notice for notice in (status.save_error and not_saving, status.disk_warning) if notice],
        "contact": [{"state": lead.state, "quality": _number(lead.quality, 2)} for lead in contact],
        "lead_figures": [lead_figures_json(lead) for lead in figures],
        "participant": status.participant,
        "week": status.week,
        "waiting": bool(status.waiting),
    }


def lead_figures_json(lead: LeadFigures) -> Json:
    values = {name: getattr(lead, name) for name in (*LEAD_FIGURES, "fetal_to_noise", "interference_uv")}
    sizes = {
        name: significant(value) if value is not None and math.isfinite(value) else None
        for name, value in values.items()
    }
    return sizes | {"interference_period_s": _number(lead.interference_period_s, 4)}


def uterine_row(row: UterineActivity) -> tuple[float | None, ...]:
    return row.time_s, _number(row.activity, 1)


def rate_row(rate: Rate) -> tuple[float | None, ...]:
    return rate.time_s, _number(rate.fetal_bpm, 1), _number(rate.maternal_bpm, 1), _number(rate.quality, 2)


def second_rate_row(rate: Rate) -> tuple[float | None, ...]:
    return rate.time_s, _number(rate.second_bpm, 1)


def beat_json(beat: Beat) -> Json:
    return {
        "time_s": _number(beat.time_s, 4),
        "heart": beat.heart,
        "confidence": _number(beat.confidence, 3),
        "reliable": bool(beat.reliable),
    }


def trace_json(trace: Trace) -> Json:
    heard = (trace.fetal != 0 if trace.heard is None else trace.heard) & np.isfinite(trace.fetal)
    return {
        "time_s": trace.first_index / RATE_HZ,
        "rate_hz": RATE_HZ,
        "abdominal": waveform_json(trace.abdominal),
        "fetal": waveform_json(trace.fetal),
        "heard": heard.tolist(),
        "residual": None if trace.residual is None else waveform_json(trace.residual),
    }


def average_beat_json(beat: AverageBeat) -> Json:
    return {
        "samples": waveform_json(beat.samples),
        "rate_hz": RATE_HZ,
        "r_index": int(beat.r_index),
        "qrs_width_ms": _number(beat.qrs_width_ms, 1),
        "beats": int(beat.beats),
    }


def event_json(event: Event) -> Json:
    return {"time_s": _number(event.time_s, 2), "kind": event.kind, "note": event.note}
