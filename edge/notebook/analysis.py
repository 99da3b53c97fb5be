"""`edge.analyze`: the engine over a whole array, with its results as tables."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from boards.errors import FecgError
from edge.engine.engine import Engine
from edge.measures import Measures
from edge.models.registry import DEFAULT_MODEL
from edge.morphology import Morphology, over_time
from edge.notebook.samples import Samples
from edge.plausibility import check_signal, doubt_rate
from edge.results import RATE_HZ, AverageBeat, Rate, Trace
from edge.runs import wording
from edge.runs.events import ResultEvents
from edge.runs.summary import Tally, with_morphology
from edge.scoring import BeatScore, RateScore, match_beats, match_rates
from firmware_bridge.blocks import Floats, StreamInfo

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTTED_S = 10.0
_BEATS = {"time_s": float, "heart": str, "confidence": float, "reliable": bool, "interval_s": float}
_RATES = dict.fromkeys(("time_s", "fetal_bpm", "maternal_bpm", "quality"), float) | {
    "reason": str,
    "irregular": bool,
}
_LEADS = {"time_s": float, "lead": int, "state": str} | dict.fromkeys(
    ("fetal_uv", "maternal_uv", "noise_uv", "mains_uv", "weight"), float
)
_INTERFERENCE = {"time_s": float, "lead": int, "interference_uv": float, "interference_period_s": float}
_EVENTS = {"time_s": float, "kind": str, "note": str}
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
    second_heart: np.recarray
    """On the rows of `rates`: `time_s`, and the `bpm` of a second fetal heart."""
    second_beats: np.recarray
    """That heart's beats, with the columns of `beats`."""
    events: np.recarray
    """`time_s`, `kind` and `note`, as in a run's events.csv."""
    interference: np.recarray
    """For the rows of `leads` with a timer: `time_s`, `lead`, `interference_uv`, `interference_period_s`."""
    averages: list[Morphology]
    """The long averages of the fetal beat, in time order."""
    summary: dict[str, Any]
    """The figures of a run's summary.json, such as `outcome` and `second_heart`."""

    @property
    def morphology(self) -> dict[str, Any] | None:
        """`pr_ms`, `qrs_ms`, `qt_ms` and the rest, as in the summary. None if no beats were averaged."""
        return self.summary.get("morphology")

    def findings(self) -> list[str]:
        """What the usual figures would hide, in sentences, the gravest first."""
        return wording.findings(self.summary)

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

        stop_s = min(start_s + PLOTTED_S if stop_s is None else stop_s, self.duration_s)
        if not 0 <= start_s < stop_s:
            raise FecgError(f"the stretch to plot must lie between 0 and {self.duration_s:g} s")
        rates = self.rates, self.second_heart.bpm
        return plot_analysis(*rates, self.beats, self.waveform, self.info.unit, start_s, stop_s)

    def __repr__(self) -> str:
        found = wording.headline(self.summary)
        return f"<Analysis of {self.duration_s:g} s on {', '.join(self.info.labels)}: {found}>"


def analyze(
    samples: ArrayLike,
    rate_hz: float,
    *,
    unit: str = "uV",
    labels: Sequence[str] | None = None,
    model: str | PathLike[str] = DEFAULT_MODEL,
    backend: str | None = None,
    twins_expected: bool = False,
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
        twins_expected: If so, the findings say when only one heart is heard.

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

    duration_s, tally, events = (
        len(source.values) / source.info.rate_hz,
        Tally(source.info.labels),
        ResultEvents(),
    )
    for part in parts:
        tally.add(part)
    averages, rates, leads = over_time(gathered("morphology")), gathered("rates"), gathered("lead_figures")
    summary = with_morphology(tally.figures(duration_s), averages)
    fetal_bpm, maternal_bpm = (summary[heart]["median_bpm"] for heart in ("fetal", "maternal"))
    for doubt in doubt_rate(maternal_bpm, source.info.rate_hz, fetal_bpm):
        warnings.warn(doubt, stacklevel=2)
    beat = next((part.average_beat for part in reversed(parts) if part.average_beat), None)
    second = _table(rates, {"time_s": float, "second_bpm": float})
    return Analysis(
        info=source.info,
        duration_s=duration_s,
        beats=_table(gathered("beats"), _BEATS),
        rates=_table(rates, _RATES),
        waveform=_waveform(gathered("traces")),
        leads=_table(leads, _LEADS),
        uterine=_table(gathered("uterine"), _UTERINE),
        measures=tally.first.measures(),
        average_beat=beat and replace(beat, qrs_width_ms=(summary["morphology"] or {}).get("qrs_ms")),
        second_heart=_records({"time_s": second.time_s, "bpm": second.second_bpm}),
        second_beats=_table(gathered("second_beats"), _BEATS),
        events=_table([event for part in parts for event in events.add(part)], _EVENTS),
        interference=_table([row for row in leads if row.interference_period_s], _INTERFERENCE),
        averages=averages,
        summary=summary | {"twins_expected": twins_expected, "corrections": None},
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
