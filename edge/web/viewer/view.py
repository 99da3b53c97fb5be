"""A saved run, opened for viewing as it is at this moment."""

from boards.errors import FecgError
from edge.runs import SavedRun, layout
from edge.runs.lead_summary import LeadTally
from edge.web import messages
from edge.web.messages import Json
from edge.web.viewer.leads import Leads, recording_of, reference_beats
from edge.web.viewer.signals import SignalPanel
from edge.web.viewer.strip import StripPanel


class View:
    """Holds the rates and beats, about 3 MB for a night. Signal is read only for the seconds asked for."""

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

    def overview(self) -> Json:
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
            "lead_figures": self._lead_figures(),
            "notices": self._notices,
        }

    def strip(self, from_s: float, to_s: float, columns: int) -> Json:
        return self._strip.between(from_s, to_s, columns)

    def signals(self, from_s: float, to_s: float, columns: int) -> Json:
        return self._signals.between(from_s, min(to_s, from_s + self._signals.max_span_s), columns)

    def _lead_figures(self) -> list[Json]:
        run = self._run
        if not (run.folder / layout.LEADS).is_file():
            return []
        if run.complete:
            return list(run.summary().get("lead_figures", []))
        tally = LeadTally(run.labels)  # the whole summary would take the daemon seconds
        tally.add(run.lead_figures())
        return list(tally.figures()["lead_figures"])
