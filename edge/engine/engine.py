"""The one engine. Files, replays and live boards all pass through it: published accuracy is live accuracy."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from itertools import chain
from os import PathLike, fspath
from typing import Any

from boards.errors import FecgError
from edge.engine.conditioning.buffer import InputBuffer, Second
from edge.engine.maternal.follow import MaternalFollower
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.output.final_beats import MaternalSeries
from edge.engine.output.rows import RateRows
from edge.engine.output.waveform import Drawer
from edge.engine.periodic import PeriodicMeasurements
from edge.engine.quality.reasons import Explainer
from edge.engine.timers.follow import TimerFollower, without_departures
from edge.engine.timing import LOOK_AHEAD, STEP, WARM_UP, Pace
from edge.engine.twins.follow import FetalHearts
from edge.models.extractor import WINDOW, Extractor
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.results import Results
from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, SLOWEST_CLOCK_HZ, Block, StreamInfo

MAX_LEADS = 8


class Engine:
    """Blocks of abdominal signal in; beats, rates and the fetal ECG out.

    The results do not depend on how the stream is cut into blocks. The first 10 s are held back, to learn the
    mother and the leads, and then reported; after that every beat is final within 3 s of signal.

    Args:
        info: The stream's true sample rate in Hz, and its 1 to 8 leads.
        model: An installed model's name, a model file, or any `Extractor`.
        backend: "onnx" or "litert". By default the first that is installed.
        lap: For benchmarks: called with "start" as a step begins and with each stage's name as it ends.

    Example:
        engine = Engine(recording.info)
        for results in [*map(engine.push, recording), engine.flush()]:
            print(results.rates)
    """

    def __init__(
        self,
        info: StreamInfo,
        model: str | PathLike[str] | Extractor = DEFAULT_MODEL,
        backend: str | None = None,
        *,
        lap: Callable[[str], None] | None = None,
    ) -> None:
        extractor = load_model(fspath(model), backend) if isinstance(model, str | PathLike) else model
        _check(info, extractor)
        self.model_name = extractor.name
        self.model_sha256: str | None = getattr(extractor, "sha256", None)
        self._lap = lap or (lambda stage: None)
        self._buffer = InputBuffer(info, self._lap)
        self._timers = TimerFollower(info.leads, "µV" if info.calibrated else "counts")
        self._maternal = MaternalFollower(info.leads)
        self._maternal_beats = MaternalSeries()
        self._hearts = FetalHearts(extractor, info.leads, self._lap)
        self._explainer = Explainer(info.recorded)
        self._rows = RateRows(self._explainer)
        self._drawer = Drawer()
        self._periodic = PeriodicMeasurements(info)
        self._done = 0
        self._warm = False
        self._flushed = False

    def push(self, block: Block) -> Results:
        """Take the next `block` of samples, in µV, and return whatever has become final."""
        if self._flushed:
            raise FecgError("this engine has been flushed: make a new one for a new stream")
        return self._run(self._buffer.push(block), None)

    def flush(self) -> Results:
        """End the stream, and return everything still held back."""
        length, flushed, self._flushed = self._buffer.length, self._flushed, True
        if flushed or not length:
            return Results()
        return self._run(self._buffer.flush(WINDOW), length)

    def _run(self, seconds: Iterable[Second], length: int | None) -> Results:
        parts = []
        for second in seconds:
            self._maternal.add(second)
            self._periodic.add_raw(second.raw)
            self._lap("condition")
            last = length is not None and self._maternal.end >= max(length, WINDOW)
            if self._maternal.end >= WARM_UP or last:
                parts += self._step(length if last else None)
        return _joined(parts)

    def _step(self, stop: int | None) -> list[Results]:
        history = self._cancel()
        self._lap("cancel")
        parts = []
        if not self._warm:
            self._warm = True
            self._hearts.first.learn(history)
            parts = [self._follow(history.until(end), None) for end in range(WINDOW, history.end, STEP)]
        return [*parts, self._follow(history, stop)]

    def _cancel(self) -> History:
        """The history without the mother, and without any timer."""
        first = self._hearts.first
        pace, tracked = Pace(self._maternal.end, first.last.steady), first.tracked
        history = self._maternal.cancel(tracked, pace, self._timers.timers)
        due = pace.examines_timers or (pace.finds_mother and history.timers) or not self._warm
        if due and self._timers.examine(history):
            history = self._maternal.cancel(tracked, pace, self._timers.timers)
        return without_departures(history)

    def _follow(self, history: History, stop: int | None) -> Results:
        """Everything from where the last results ended. The last step gives the stream's `stop`."""
        span = ReportSpan.of(
            history, self._done, stop or history.end - LOOK_AHEAD, self._explainer.still_since
        )
        self._done = span.stop
        maternal = self._maternal_beats.series(history, span)
        fetal, *second = hearts = self._hearts.follow(history, span, maternal)
        self._explainer.assess(history, fetal.pace, span.stop)
        rates = self._rows.make(history, span, maternal, [heart.gate for heart in hearts])
        trace, average = self._drawer.draw(history, span, fetal.inference, fetal.gate, fetal.pace)
        beats = [*fetal.beats, *self._maternal_beats.settle(maternal, span)]
        beats.sort(key=lambda beat: beat.time_s)
        notices, self._timers.notices = (
            (*self._timers.notices, *chain(*(heart.notices for heart in hearts))),
            [],
        )
        results = Results(
            tuple(beats),
            rates,
            (trace,),
            average,
            self._explainer.contact,
            second_beats=tuple(second[0].beats) if second else (),
            notices=notices,
        )
        results = self._periodic.extend(results, history, fetal.inference.weights, stop)
        self._lap("judge")
        return results


def _check(info: StreamInfo, model: Extractor) -> None:
    if not SLOWEST_CLOCK_HZ <= info.rate_hz <= MAX_RATE_HZ:
        raise FecgError(
            f"the sample rate must be {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {info.rate_hz:g}"
        )
    if info.leads > MAX_LEADS:
        raise FecgError(f"{info.leads} leads are too many. Choose up to {MAX_LEADS} with --leads.")
    if info.leads < model.leads:
        plural = "s" * (model.leads > 1)
        raise FecgError(
            f"{model.name} needs {model.leads} lead{plural} and the source has {info.leads}. "
            "Choose more with --leads, or another model."
        )


def _joined(parts: list[Results]) -> Results:
    if len(parts) < 2:
        return parts[0] if parts else Results()
    latest: dict[str, Any] = {"average_beat": parts[-1].average_beat, "contact": parts[-1].contact}
    series: dict[str, Any] = {
        field.name: tuple(chain.from_iterable(getattr(part, field.name) for part in parts))
        for field in fields(Results)
        if field.name not in latest
    }
    return Results(**series | latest)
