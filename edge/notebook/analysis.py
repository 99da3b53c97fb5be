"""`edge.analyze`: the engine over a whole array, with its results as tables."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from edge.daemon.analysis import check_signal, doubt_rate
from edge.engine.engine import Engine
from edge.measures import Measures, measure
from edge.models.registry import DEFAULT_MODEL
from edge.notebook.samples import Samples
from edge.results import RATE_HZ, AverageBeat, Rate, Trace
from edge.scoring import BeatScore, RateScore, match_beats, match_rates
from firmware_bridge.blocks import Floats, StreamInfo

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BEATS = {"time_s": float, "heart": str, "confidence": float, "reliable": bool, "interval_s": float}
_RATES = dict.fromkeys(("time_s", "fetal_bpm", "maternal_bpm", "quality"), float) | {
    "reason": str,
    "irregular": bool,
}
_LEADS = {"time_s": float, "lead": int, "state": str} | dict.fromkeys(
    ("fetal_uv", "maternal_uv", "noise_uv", "mains_uv", "weight"), float
)
_UTERINE = {"time_s": float, "activity": float}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyze` found. Tables are NumPy record arrays: `rates.fetal_bpm`, or `pandas.DataFrame(rates)`.

    Times count from the first sample. What is unknown is NaN. Sizes are in `info.unit`: µV, or counts.
    """

    info: StreamInfo
    duration_s: float
    beats: np.recarray
    """Every tracked beat of both hearts: `time_s`, `heart`, `confidence`, `reliable`, `interval_s`."""
    rates: np.recarray
    """Every 0.25 s: `time_s`, `fetal_bpm`, `maternal_bpm`, `quality`, `reason` (or ""), `irregular`."""
    waveform: np.recarray
    """At 500 Hz: `time_s`, `abdominal`, `residual`, and `fetal`, which is NaN where no fetus is heard."""
    leads: np.recarray
    """The fields of `LeadFigures`, for each lead every 10 s. `lead` counts from 0."""
    uterine: np.recarray
    """Every second: `time_s`, `activity`."""
    measures: Measures
    average_beat: AverageBeat | None

    @property
    def fetal_beats_s(self) -> Floats:
        """The times of the fetal beats that are reliable."""
        return np.asarray(self.beats.time_s[(self.beats.heart == "fetal") & self.beats.reliable])

    def score(self, reference_s: Sequence[float] | Floats) -> tuple[BeatScore, RateScore]:
        """Score every tracked fetal beat, and the rates, as `fecg score` does.

        Args:
            reference_s: The true fetal beats, in seconds.

        Example:
            beats, rates = result.score(wearer.fetal_beats_s)
            print(beats.f1, rates.wrong_percent)
        """
        rates = (
            Rate(*row) for row in self.rates[["time_s", "fetal_bpm", "maternal_bpm", "quality"]].tolist()
        )
        found_s = self.beats.time_s[self.beats.heart == "fetal"]
        return match_beats(found_s, reference_s, self.duration_s), match_rates(rates, reference_s, None)

    def plot(self, start_s: float = 0.0, stop_s: float | None = None) -> "Figure":
        """Draw both heart rates over the whole recording, and a stretch of the abdominal and fetal ECG.

        Args:
            start_s: Where the stretch of ECG starts, in seconds.
            stop_s: Where it ends; by default 10 s later.

        Example:
            result.plot(20, 25).savefig("beats.png")
        """
        from edge.notebook.plot import plot_analysis

        return plot_analysis(self, start_s, stop_s)

    def __repr__(self) -> str:
        shown = self.rates.fetal_bpm[np.isfinite(self.rates.fetal_bpm)]
        found = "no fetal rate"
        if len(shown):
            share = len(shown) / len(self.rates)
            found = f"fetal rate {share:.0%} of the time, median {np.median(shown):.0f} bpm"
        return f"<Analysis of {self.duration_s:g} s on {', '.join(self.info.labels)}: {found}>"


def analyze(
    samples: ArrayLike,
    rate_hz: float,
    *,
    unit: str = "uV",
    labels: Sequence[str] | None = None,
    model: str | PathLike[str] = DEFAULT_MODEL,
    backend: str | None = None,
) -> Analysis:
    """Find the fetal beats, heart rate and ECG in an array, exactly as the live monitor would.

    Args:
        samples: One abdominal lead, or samples × leads with up to 8; the longer side is taken for time. NaN
            is a missing sample. At least 4 s are needed.
        rate_hz: The true sample rate, 200 Hz or more.
        unit: Of the samples: "uV", "mV", "V" or "counts". Beats and rates do not depend on it.
        labels: A name for each lead. By default a data frame's columns, or ch1, ch2 and so on.
        model: A name from `fecg models`, or a model file.
        backend: "onnx" or "litert". By default the first that is installed.

    Raises:
        FecgError: If the samples are flat, too short or of the wrong shape, or an argument is impossible.

    Example:
        >>> from firmware_bridge.simulation import Scenario, Wearer
        >>> result = analyze(Wearer(Scenario(duration_s=20, fetal_bpm=140)).render().samples, 500)
        >>> round(np.nanmedian(result.rates.fetal_bpm) / 10) * 10
        140
    """
    source = Samples.checked(samples, rate_hz, labels, unit)
    engine = Engine(source.info, model, backend)
    check_signal(source)
    parts = [*map(engine.push, source), engine.flush()]

    def gathered(name: str) -> list[Any]:
        return [item for part in parts for item in getattr(part, name)]

    beats, rates = gathered("beats"), gathered("rates")
    maternal_bpm = [rate.maternal_bpm for rate in rates if rate.maternal_bpm]
    for doubt in doubt_rate(float(np.median(maternal_bpm)) if maternal_bpm else None, source.info.rate_hz):
        warnings.warn(doubt, stacklevel=2)
    return Analysis(
        info=source.info,
        duration_s=len(source.values) / source.info.rate_hz,
        beats=_table(beats, _BEATS),
        rates=_table(rates, _RATES),
        waveform=_waveform(gathered("traces")),
        leads=_table(gathered("lead_figures"), _LEADS),
        uterine=_table(gathered("uterine"), _UTERINE),
        measures=measure(beats, rates),
        average_beat=next((part.average_beat for part in reversed(parts) if part.average_beat), None),
    )


def _table(records: Sequence[object], kinds: dict[str, Any]) -> np.recarray:
    def column(name: str, kind: type) -> np.ndarray:
        values = [getattr(record, name) for record in records]
        return np.array([str(value or "") for value in values] if kind is str else values, dtype=kind)

    return _records({name: column(name, kind) for name, kind in kinds.items()})


def _waveform(traces: Sequence[Trace]) -> np.recarray:
    def joined(pieces: Iterable[np.ndarray]) -> Floats:
        return np.concatenate(list(pieces), dtype=float)

    fetal = joined(np.where(_heard(trace), trace.fetal, np.nan) for trace in traces)
    return _records(
        {
            "time_s": np.arange(len(fetal)) / RATE_HZ,
            "abdominal": joined(trace.abdominal for trace in traces),
            "residual": joined(np.nan * t.fetal if t.residual is None else t.residual for t in traces),
            "fetal": fetal,
        }
    )


def _heard(trace: Trace) -> np.ndarray:
    return trace.fetal != 0 if trace.heard is None else trace.heard


def _records(columns: dict[str, np.ndarray]) -> np.recarray:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=kinds)
