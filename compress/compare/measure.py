"""The figures of the comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from compress.export import Export
from compress.verify import Holdout, graph_times_ms, times_ms
from edge.engine.conditioning.filtering import condition_whole
from edge.models.backends import BACKENDS
from edge.models.calibration import Calibration, calibration_of
from edge.models.extractor import Extraction, Extractor, Window
from edge.models.registry import shipped_files
from firmware_bridge.recordings import open_recording
from training.evaluation.metrics import pcc
from training.evaluation.scores import run, run_samples
from training.evaluation.transplants import Transplants, challenge_abdomens
from training.simulated import UNSEEN_SEED, random_wearer
from training.trainer.loop import untrained
from training.trainer.recipe import load_recipe

ADULT_S = 60.0  # of each recording without a fetus
WAVEFORM_RECORDINGS, WAVEFORM_S = 12, 30.0
TIMED_S = 17.0  # so that the timed window has all the history that the engine keeps
TRANSPLANT_EVERY = 4  # each rhythm meets every so-manyth record
BASELINE = "roinet-lite"


@dataclass(frozen=True)
class ModelFigures:
    """One model. Shares are in percent."""

    name: str
    one_lead: tuple[float, float, float] | None
    """F1, the time shown and the wrong share of what was shown, over every lead. None if it needs more."""
    all_leads: tuple[float, float, float]
    transplants_wrong: float | None
    """Of the time, in the worst group of rhythms."""
    shown_without_fetus: float | None
    """None if the adults' recordings have too few leads for it."""
    pcc: float
    window_ms: float = 0.0


@dataclass
class _Watched:
    """A model that keeps the last window it was given, to be timed on later."""

    model: Extractor
    name: str
    leads: int
    window: Window = field(init=False)

    @property
    def calibration(self) -> Calibration:
        return calibration_of(self.model)

    def extract(self, window: Window) -> Extraction:
        self.window = window
        return self.model.extract(window)


class _OwnWaveform(_Watched):
    """Keeps the engine from putting the average beat in place of the model's waveform."""

    def extract(self, window: Window) -> Extraction:
        return replace(self.model.extract(window), qrs_only=False)


def score(model: Extractor, holdout: Holdout, adults: Sequence[Path], donors: Path | None) -> ModelFigures:
    """Every figure but the time. `donors` is the folder of records for the transplants."""
    return ModelFigures(
        model.name,
        _beats_and_rates(model, holdout.lead_by_lead()) if model.leads == 1 else None,
        _beats_and_rates(model, holdout),
        _transplants_wrong(model, donors) if donors else None,
        _shown_without_fetus(model, adults),
        _pcc(model),
    )


def timed(rows: Sequence[ModelFigures], models: Sequence[Extractor]) -> list[ModelFigures]:
    """The rows with their models' times, all taken in turns on the same signal."""
    watched = [_Watched(model, model.name, model.leads) for model in models]
    for model in watched:
        run(random_wearer(UNSEEN_SEED, 0, TIMED_S, model.leads), model)
    times = times_ms([partial(w.model.extract, w.window) for w in watched])
    return [replace(row, window_ms=ms) for row, ms in zip(rows, times, strict=True)]


def _beats_and_rates(model: Extractor, holdout: Holdout) -> tuple[float, float, float]:
    scores = holdout.scores(model, irregular=False)
    return scores.f1, scores.shown, scores.wrong


def _transplants_wrong(model: Extractor, donors: Path) -> float:
    table = Transplants(challenge_abdomens(donors), model, TRANSPLANT_EVERY).rhythms(
        all_leads=model.leads > 1
    )
    return max(figure.value for figure in table.figures if ": wrong" in figure.name)


def _shown_without_fetus(model: Extractor, adults: Sequence[Path]) -> float | None:
    shares = []
    for recording in map(open_recording, adults):
        if recording.info.leads >= model.leads:
            rate_hz = recording.info.rate_hz
            outcome = run_samples(recording.read()[: round(ADULT_S * rate_hz)], rate_hz, model)
            shares.append(outcome.rate_score(np.zeros(0)).shown_percent)
    return float(np.mean(shares)) if shares else None


def _pcc(model: Extractor) -> float:
    """Where a waveform is shown; with several leads, against the mix of the true ones that fits best."""
    values = []
    for number in range(WAVEFORM_RECORDINGS):
        wearer = random_wearer(UNSEEN_SEED + 2, number, WAVEFORM_S, model.leads)
        found = np.nan_to_num(run(wearer, _OwnWaveform(model, model.name, model.leads)).fetal)
        true = np.nan_to_num(condition_whole(wearer.render().fetal, wearer.info.rate_hz)).T[: len(found)]
        if (shown := found != 0).any():
            found, true = found[shown], true[shown]
            values.append(pcc(found, true @ np.linalg.lstsq(true, found)[0]))
    return float(np.mean(values)) if values else 0.0


def gain_over_paper_size() -> tuple[float, float]:
    """How many times smaller and faster shipped RoINet Lite is than the float network of the paper's size."""
    graphs = (
        Export(untrained(load_recipe(BASELINE, "paper"))).float_onnx,
        shipped_files(BASELINE)["onnx"].read_bytes(),
    )
    paper_ms, shipped_ms = graph_times_ms([BACKENDS["onnx"].open(graph) for graph in graphs])
    return len(graphs[0]) / len(graphs[1]), paper_ms / shipped_ms
