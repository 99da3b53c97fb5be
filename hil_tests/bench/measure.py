"""Runs a job on this machine."""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, median

from boards.errors import FecgError
from edge.engine.engine import MAX_LEADS
from edge.engine.timing import STEP
from edge.models.backends import Runner
from edge.models.extractor import WINDOW, Extractor, sha256_of
from edge.models.network import Network
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.results import RATE_HZ
from hil_tests.bench.baseline import call_times_ms, load_baseline
from hil_tests.bench.job import EVERY_MODEL, Job
from hil_tests.bench.result import Bench, LiveFigures, Spread, Trial, trial_name
from hil_tests.rig.sensors import Climate
from hil_tests.rig.signals import RigSignal, beats_found, simulated
from hil_tests.rig.watch import Watched, watch, watch_analysis
from hil_tests.verdict.machine import this_machine

DEADLINE_S = STEP / RATE_HZ  # a step must be done before the next is due


def measure(job: Job, scratch: Path | None = None) -> Bench:
    """Runs are saved in `scratch` and deleted. It should be on the disk that real runs will go to."""
    machine, baseline, trials = this_machine(), load_baseline(), []
    leads = min(signal.info.leads for signal in job.signals)
    widest: RigSignal | None = None
    for model, backend in job.contenders():
        extractor = load_model(model, backend)
        if extractor.leads > leads and EVERY_MODEL in job.models:
            print(f"{model} is left out: it needs {extractor.leads} leads.", file=sys.stderr)
            continue
        contender = _Contender(model, backend, extractor, baseline, job.wire, scratch)
        if extractor.leads == 1 and max(signal.info.leads for signal in job.signals) > 1:
            trials.append(contender.trial([signal.first_lead() for signal in job.signals], live=False))
        analyze_hours = contender.analyze_hours(job.signals[0])
        trials.append(replace(contender.trial(job.signals, live=False), analyze_hours=analyze_hours))
        if job.simulated and model == DEFAULT_MODEL:
            widest = widest or simulated(job.signals[0].duration_s, MAX_LEADS)
            trials.append(contender.trial([widest], live=False))
        if job.live_s:
            trials.append(contender.trial([job.signals[0].first(job.live_s)], live=True))
    if not trials:
        raise FecgError("no model runs on this back end with these leads. `fecg models` lists them.")
    link = "a serial loop from {} to {}".format(*job.wire) if job.wire else "a virtual board"
    return Bench(machine, job.played, job.simulated, link, tuple(trials))


@dataclass(frozen=True)
class _Contender:
    model: str
    backend: str | None
    extractor: Extractor
    baseline: Runner
    wire: tuple[str, str] | None
    scratch: Path | None

    def trial(self, signals: Sequence[RigSignal], live: bool) -> Trial:
        """The graphs are timed on both sides of each run, so a machine that slows down slows all alike."""
        name, leads = Path(self.model).name, max(signal.info.leads for signal in signals)
        print(f"Timing {trial_name(name, self.backend, leads, live)}", file=sys.stderr, flush=True)
        baseline_ms, network_ms = self._time_graphs()
        runs, scores = [], []
        for signal in signals:
            with tempfile.TemporaryDirectory(prefix="fecg-bench-", dir=self.scratch) as out:
                runs.append(watch(signal, self.model, self.backend, Path(out), live=live, wire=self.wire))
                if (f1 := signal.f1(beats_found(runs[-1].run))) is not None:
                    scores.append(f1)
            for times_ms, more_ms in zip((baseline_ms, network_ms), self._time_graphs(), strict=True):
                times_ms += more_ms
        steps = [step for run in runs for step in run.steps]
        stages = dict.fromkeys(stage for step in steps for stage in step)
        return Trial(
            model=name,
            backend=self.backend,
            leads=leads,
            steps=len(steps),
            step_ms=Spread.of([sum(step.values()) for step in steps]),
            stages_ms={stage: Spread.of([step.get(stage, 0.0) for step in steps]) for stage in stages},
            learning_ms=max(sum(run.warm_up[-1].values()) for run in runs),
            engine_ms=sum(run.engine_ms for run in runs) / len(steps) * WINDOW / STEP,
            network_ms=median(network_ms) if network_ms else None,
            baseline_ms=median(baseline_ms),
            memory_mb=max(run.last.peak_mb for run in runs),
            startup_s=median(run.startup_s for run in runs),
            f1=fmean(scores) if scores else None,
            climate=_worst([run.climate for run in runs]),
            live=in_real_time(runs[0]) if live else None,
            model_sha256=sha256_of(self.extractor),
        )

    def analyze_hours(self, signal: RigSignal) -> float:
        """From opening the recording until all is saved; starting the process is not counted."""
        with tempfile.TemporaryDirectory(prefix="fecg-bench-", dir=self.scratch) as name:
            recording = signal.save(Path(name, "played"))
            ready, last = watch_analysis(
                recording, signal.duration_s, self.model, self.backend, Path(name, "out")
            )
        return (signal.duration_s / 3600) / ((last.cpu_s - ready.cpu_s) / 60)

    def _time_graphs(self) -> tuple[list[float], list[float]]:
        model = self.extractor
        network_ms = (
            call_times_ms(model.run, model.manifest.input_shape) if isinstance(model, Network) else []
        )
        return call_times_ms(self.baseline, self.baseline.input_shape), network_ms


def in_real_time(run: Watched) -> LiveFigures:
    delays_s = [reading.at - run.began_at - beat_s for reading in run.steady for beat_s in reading.beats_s]
    late = (reading for reading in run.steady if reading.at - run.began_at - reading.signal_s > DEADLINE_S)
    first, last = run.learnt, run.steady[-1]
    return LiveFigures(
        delay_s=Spread.of(delays_s) if delays_s else None,
        missed_deadlines=sum(len(reading.steps) for reading in late),
        cpu_percent=100 * (last.cpu_s - first.cpu_s) / (last.signal_s - first.signal_s),
        daemon_ratio=(last.cpu_s - first.cpu_s) / (last.engine_s - first.engine_s),
    )


def _worst(climates: Sequence[Climate]) -> Climate:
    temperatures_c = [climate.temperature_c for climate in climates if climate.temperature_c is not None]
    causes = {cause for climate in climates for cause in climate.throttling or ()}
    known = any(climate.throttling is not None for climate in climates)
    return Climate(max(temperatures_c, default=None), tuple(sorted(causes)) if known else None)
