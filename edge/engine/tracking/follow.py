"""Each step's fetal beats: by the quick way while the heart is steady, and otherwise by a full search."""

from typing import NamedTuple

from edge.engine.beats import RPeak
from edge.engine.combining.inference import BUMP_AREA, Inference
from edge.engine.maternal.history import History
from edge.engine.tracking.evidence import weigh_evidence
from edge.engine.tracking.steady import follow_steady
from edge.engine.tracking.template import FetalTemplate
from edge.engine.tracking.viterbi import Tracker
from edge.models.extractor import WINDOW


class Track(NamedTuple):
    peaks: list[RPeak]
    """Up to the end of the window, and not yet refined."""
    template: FetalTemplate
    passed_over: float = 0.0
    """Beats that the model marks and the tracker leaves out, for each that it takes."""


class BeatFinder:
    def __init__(self) -> None:
        self._tracker: Tracker | None = None
        self._template: FetalTemplate | None = None

    def extend(
        self, history: History, inference: Inference, settled: list[RPeak], relearn: bool
    ) -> Track | None:
        """None unless the heart is still clear and regular."""
        if relearn or self._template is None:
            self._template = FetalTemplate.learn(inference.residual, history.origin, settled)
        peaks = follow_steady(history, inference, self._template, settled)
        if peaks is None:
            return None
        self._tracker = None  # its paths end at the last window that it saw
        return Track(peaks, self._template)

    def search(self, history: History, inference: Inference, settled: list[RPeak], known: bool) -> Track:
        self._template = FetalTemplate.learn(inference.residual, history.origin, settled)
        self._tracker = self._tracker or Tracker()
        evidence = weigh_evidence(history, inference, self._template, settled)
        path = self._tracker.follow(evidence, settled, known)
        positions = [position + history.end - WINDOW for position in path]
        left = float(inference.mask.sum()) / BUMP_AREA - float(inference.confidence[path].sum())
        passed_over = min(max(left, 0.0) / (len(path) or 1), 1.0)
        return Track(
            list(map(RPeak, positions, evidence.confidence[path].tolist())), self._template, passed_over
        )
