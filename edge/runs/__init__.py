"""The run folder: written as a run goes, and readable whenever and however the run ends."""

from edge.runs.events import Event, EventKind
from edge.runs.opening import list_runs, open_run
from edge.runs.participant import Participant
from edge.runs.reader import SavedRun

__all__ = ["Event", "EventKind", "Participant", "SavedRun", "list_runs", "open_run"]
