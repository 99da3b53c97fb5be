"""A saved run, opened for viewing as it is at this moment."""

from dataclasses import asdict, replace
from functools import cached_property

from boards.errors import FecgError
from edge.morphology import Morphology, representative
from edge.report import figures
from edge.runs import SavedRun, wording
from edge.runs.recording import recording_of
from edge.web import messages
from edge.web.messages import Json
from edge.web.viewer.leads import Leads, reference_beats
from edge.web.viewer.signals import SignalPanel
from edge.web.viewer.strip import StripPanel


class View:
    """Holds the rates and beats, about 8 MB for a night. Signal is read only for the seconds asked for."""

    def __init__(self, run: SavedRun, outside: bool) -> None:
        """`outside` allows reading the recording that the run was made from, wherever it lies."""
        self._run = run
        self._notices: list[str] = []
        self._strip = StripPanel(run)
        recording = reference = None
        try:
            recording = recording_of(run, outside)
            self._notices += recording.warnings
            reference = reference_beats(recording)
        except FecgError as error:
            self._notices.append(f"{'No reference beats' if recording else 'No leads to show'}. {error}")
        self._reference_name = reference[0] if reference else None
        self._lead_unit = recording.info.unit if recording else None
        self._signals = SignalPanel(
            run, Leads(recording) if recording else None, reference[1] if reference else None
        )

    def overview(self, with_outcome: bool = True) -> Json:
        """A run that is still being analysed has no outcome: its last rate so far is not how it ended."""
        run = self._run
        return {
            **messages.saved_run_json(run),
            **self._strip.overview(),
            "model": run.model,
            "unit": run.unit,
            "labels": list(run.labels),
            "lead_unit": self._lead_unit,
            "reference": self._reference_name,
            "max_span_s": self._signals.max_span_s,
            "events": [messages.event_json(event) for event in run.events()],
            "corrections": [asdict(replace(one, beats_s=())) for one in run.corrections],
            "outcome": self._outcome() if with_outcome else None,
            "notices": self._notices,
        }

    def strip(self, from_s: float, to_s: float, columns: int) -> Json:
        return self._strip.between(from_s, to_s, columns)

    def signals(self, from_s: float, to_s: float, columns: int) -> Json:
        to_s = min(to_s, from_s + self._signals.max_span_s)
        return self._signals.between(from_s, to_s, columns) | {"rules": self._strip.rules(from_s, to_s)}

    def shape(self, start: str) -> Json:
        """The long average whose `start_s` reads `start`, or else the one that stands for the run."""
        averages = self._averages
        chosen = next((one for one in averages if f"{one.start_s:.3f}" == start), representative(averages))
        return {
            "spans": [(one.start_s, one.stop_s) for one in averages],
            "average": chosen and chosen.to_json() | {"rows": figures.shape_rows(chosen)},
        }

    @cached_property
    def _averages(self) -> list[Morphology]:
        return self._run.morphology()

    def _outcome(self) -> Json:
        summary = self._run.summary()
        hearts = wording.hearts(summary)
        outcomes = [
            (figures.titled("Lowest and last", name), wording.outcome_rows(heart)) for name, heart in hearts
        ]
        return {
            "headline": self._run.headline(),
            "findings": self._run.findings(),
            "tables": [*outcomes, *figures.tables(summary)],
            "two_hearts": bool(summary["second_heart"]),
            "lowest": [(heart["lowest_at_s"], round(heart["lowest_bpm"])) for _, heart in hearts],
            "unseen_dips": [dip for _, heart in hearts for dip in heart["measures"]["unseen_dips"]],
            "lead_figures": summary["lead_figures"],
        }
