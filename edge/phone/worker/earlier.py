"""Makes a run folder of a run that an earlier version of the app stored as a piece for each second."""

import json
import math
import re
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from edge.results import ROW_S, Beat, Contraction, LeadFigures, Rate, Reason, Results, Trace, UterineActivity
from edge.runs import Event, EventKind, Participant, layout, waveform
from edge.runs.files import replace_text
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Block, StreamInfo

# As those versions stored their samples.
RAW_STEPS_PER_UV, FETAL_STEPS_PER_UV = 250.0, 1000.0
NO_SAMPLE = -(2**31)

Row = TypeVar("Row", Beat, Rate, LeadFigures, UterineActivity)


class EarlierRun:
    """Give it every piece in order, and then call `finish`."""

    def __init__(self, root: str, summary_json: str) -> None:
        self._summary = summary = json.loads(summary_json)
        self._info = StreamInfo(summary["rate_hz"], tuple(summary["leads"]), summary["unit"] == "uV")
        self._writer = RunWriter(
            Path(root) / summary["name"],
            source=summary["source"],
            model=summary["model"],
            info=self._info,
            started=datetime.fromisoformat(summary["started"]),
            origin=summary.get("origin"),
            model_sha256=summary.get("model_sha256"),
        )
        self._writer.participant = Participant(
            summary.get("participant") or "", summary.get("pregnancy_week")
        )
        self._next_rate_s = 0.0

    def add_tables(self, piece_json: str) -> None:
        piece = json.loads(piece_json)
        events = [Event(one["time_s"], EventKind(one["kind"]), one["note"]) for one in piece["events"]]
        results = Results(
            beats=tuple(_row(Beat, one) for one in piece["beats"]),
            rates=tuple(rate for one in piece["rates"] for rate in self._up_to(one)),
            lead_figures=tuple(_row(LeadFigures, one) for one in piece.get("lead_figures", ())),
            uterine=tuple(_row(UterineActivity, one) for one in piece.get("uterine", ())),
            contractions=tuple(_contraction(one) for one in events if one.kind == EventKind.CONTRACTION),
        )
        self._writer.add(results, events)

    def add_raw(self, first_index: int, data: bytes) -> None:
        """Each frame has a number for each lead, and then the bits of those that were off."""
        frames = np.frombuffer(data, "<i4").reshape(-1, self._info.leads + 1)
        lead_off = frames[:, -1:] & (2 << np.arange(self._info.leads)) != 0
        block = Block(first_index, _scaled(frames[:, :-1], RAW_STEPS_PER_UV), lead_off)
        self._writer.add(Results(), blocks=[block])

    def add_fetal(self, first_index: int, data: bytes) -> None:
        fetal, abdominal = _scaled(np.frombuffer(data, "<i4").reshape(-1, 2), FETAL_STEPS_PER_UV).T
        self._writer.add(Results(traces=(Trace(first_index, abdominal, fetal),)))

    def finish(self) -> None:
        summary, folder = self._summary, self._writer.folder
        if summary["complete"]:
            self._writer.close(summary.get("cut_s"))
        else:
            self._writer.sync()
            self._writer.abandon()
        written = json.loads((folder / layout.SUMMARY).read_bytes())
        written |= {key: summary[key] for key in ("duration_s", "average_beat")}
        replace_text(folder / layout.SUMMARY, json.dumps(written, indent=2) + "\n")
        if not summary.get("exact_zeros"):  # the first version left zeros between beats too
            header = folder / waveform.HEADER
            replace_text(header, header.read_text().replace(f"{waveform.EXACT_ZEROS}\n", ""))

    def _up_to(self, stored: dict[str, Any]) -> list[Rate]:
        """This row, after empty ones for any that full storage lost."""
        rate = _row(Rate, stored | {"reason": stored.get("reason") and Reason(stored["reason"])})
        lost_s = np.arange(self._next_rate_s, rate.time_s, ROW_S).tolist()
        self._next_rate_s = rate.time_s + ROW_S
        return [*(Rate(time_s, None, None, 0.0, Reason.LINK_LOST) for time_s in lost_s), rate]


def _row(kind: type[Row], stored: dict[str, Any]) -> Row:
    values = {field.name: stored[field.name] for field in fields(kind) if field.name in stored}
    # Those versions printed 124.625 as 124.63, and Python would round such an exact half down.
    for name in values.keys() & {"fetal_bpm", "maternal_bpm", "quality", "confidence", "activity"}:
        if values[name] and values[name] * 16 % 1 == 0:
            values[name] = math.nextafter(values[name], math.inf)
    return kind(**values)


def _contraction(event: Event) -> Contraction:
    start_s, stop_s = re.findall(r"\d+", event.note)
    return Contraction(float(start_s), event.time_s, float(stop_s))


def _scaled(steps: np.ndarray, steps_per_uv: float) -> np.ndarray:
    return np.where(steps == NO_SAMPLE, np.nan, steps / steps_per_uv)
