"""A few seconds of a saved run: the leads, their residuals and spectra, the fetal ECG and the beats."""

import math
from collections.abc import Iterable

import numpy as np

from edge.engine.conditioning.filtering import condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.results import RATE_HZ, Beat
from edge.runs import SavedRun, layout
from edge.web.messages import Json
from edge.web.viewer.columns import FETAL, MATERNAL, read_columns
from edge.web.viewer.leads import Leads
from edge.web.viewer.series import stretch_json
from edge.web.viewer.spectrum import amplitude_spectrum
from firmware_bridge.blocks import Floats

MAX_SPAN_S = 30.0  # beyond this, beats run together on any screen
MAX_SPAN_SAMPLES = 120_000  # of a lead: bounds the memory that resampling a very fast source takes
CONTEXT_S = 5.0  # on each side: enough maternal beats for a template, however far the view is zoomed in


class SignalPanel:
    def __init__(self, run: SavedRun, leads: Leads | None, reference_s: Floats | None) -> None:
        self._run, self._leads = run, leads
        times_s, hearts, _, reliable = read_columns(run, layout.BEATS)
        fetal = np.column_stack([times_s, reliable])[hearts == FETAL]
        if run.corrections:
            fetal = _fetal_rows(run.beats())
        second = _fetal_rows(run.second_beats())
        self._beats_s = {
            "fetal": fetal[fetal[:, 1] == 1, 0],
            "unreliable": fetal[fetal[:, 1] == 0, 0],
            "second": second[second[:, 1] == 1, 0],
            "second_unreliable": second[second[:, 1] == 0, 0],
            "maternal": times_s[(hearts == MATERNAL) & (reliable == 1)],
            "reference": np.empty(0) if reference_s is None else reference_s,
        }
        self._cancelled_s = times_s[hearts == MATERNAL]
        self.max_span_s = min(MAX_SPAN_S, MAX_SPAN_SAMPLES / leads.rate_hz) if leads else MAX_SPAN_S

    def between(self, from_s: float, to_s: float, columns: int) -> Json:
        trace = self._run.trace(from_s, to_s + 1 / RATE_HZ)
        fetal = trace.fetal if trace.heard is None else np.where(trace.heard, trace.fetal, np.nan)
        placing = trace.first_index / RATE_HZ, 1 / RATE_HZ, (from_s, to_s), columns
        return {
            "fetal": stretch_json(fetal, *placing),
            "abdominal": stretch_json(trace.abdominal, *placing),
            "beats": {name: _within(all_s, from_s, to_s).tolist() for name, all_s in self._beats_s.items()},
            "leads": self._each_lead(self._leads, (from_s, to_s), columns) if self._leads else [],
        }

    def _each_lead(self, leads: Leads, span_s: tuple[float, float], columns: int) -> list[Json]:
        """The residual is not stored. The engine's own steps make it again, with the run's maternal beats."""
        start = max(0, math.floor((span_s[0] - CONTEXT_S) * leads.rate_hz))
        samples = leads.read(start, math.ceil((span_s[1] + CONTEXT_S) * leads.rate_hz))
        start_s = start / leads.rate_hz
        filtered = condition_whole(samples, leads.rate_hz) if len(samples) else samples.T
        beats_s = _within(self._cancelled_s, start_s, start_s + len(samples) / leads.rate_hz)
        residuals = cancel_maternal(filtered, np.rint((beats_s - start_s) * RATE_HZ).astype(int))
        return [
            {
                "recorded": stretch_json(recorded, start_s, 1 / leads.rate_hz, span_s, columns),
                "filtered": stretch_json(lead, start_s, 1 / RATE_HZ, span_s, columns),
                "residual": stretch_json(residual, start_s, 1 / RATE_HZ, span_s, columns),
                "spectrum": _spectrum_json(recorded, leads.rate_hz),
            }
            for recorded, lead, residual in zip(samples.T, filtered, residuals, strict=True)
        ]


def _fetal_rows(beats: Iterable[Beat]) -> Floats:
    """A row for each fetal beat: its time, and 1 if it is reliable."""
    return np.array([(one.time_s, one.reliable) for one in beats if one.heart == "fetal"]).reshape(-1, 2)


def _within(times_s: Floats, from_s: float, to_s: float) -> Floats:
    return times_s[(times_s >= from_s) & (times_s <= to_s)].round(4)


def _spectrum_json(lead: Floats, rate_hz: float) -> Json:
    step_hz, density = amplitude_spectrum(lead, rate_hz)
    return {"step_hz": step_hz, "values": [float(f"{value:.3g}") or None for value in density.tolist()]}
