"""The tables on pulses that are no heart, and on hearts that are nearly as regular as a timer."""

from collections.abc import Iterable
from itertools import cycle, product
from pathlib import Path

import numpy as np

from edge.models.extractor import Extractor
from edge.scoring import RateScore, match_rates
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation.pulses import footfalls, tick
from training.evaluation.scores import EngineOutput, run_samples
from training.evaluation.tables import Case, Figure, Table, pooled
from training.evaluation.transplants import Abdomen, lead_choices, maternal_height, rhythm_s

TIMERS = (
    *((0.4096, 0.012), (0.5, 0.03), (0.2, 0.002), (1.0, 0.5), (0.333, 0.04), (1.2, 0.02)),
    *((0.256, 0.006), (0.75, 0.004), (0.9, 0.45), (0.6, 0.1), (2.4, 1.2)),
)
"""The period and the width of each, in seconds. A width of half the period is a square wave."""
SIZES = (0.05, 0.3, 0.12, 0.2)  # of the mother's QRS
FIRST_S = 30.0
FLAT = {"flat, 140 bpm": (140, 0.0015), "flatter, 150 bpm": (150, 0.001), "fixed, 220 bpm": (220, 0.001)}
"""The rate, and the standard deviation of the intervals in seconds. Each interval is drawn independently."""
_NO_BEATS = np.zeros(0)


def _on_leads(pulses: Floats, leads: int, height: float, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(0.3, 1, leads) * rng.choice([-1, 1], leads)
    return pulses[:, None] * sizes * height / np.abs(sizes).max()


def _ticking(samples: Floats, rate_hz: float, number: int, height: float) -> tuple[Floats, str]:
    period_s, width_s = TIMERS[number % len(TIMERS)]
    pulses = tick(np.arange(len(samples)) / rate_hz, period_s, width_s, number)
    name = f"{1000 * width_s:g} ms every {1000 * period_s:g}"
    return samples + _on_leads(pulses, samples.shape[1], height, number), name


def _without_fetus(title: str, runs: Iterable[tuple[str, str, EngineOutput]]) -> Table:
    """Each run comes with its group and its name."""
    rows: list[tuple[str | float, ...]] = []
    groups: dict[str, list[tuple[RateScore, RateScore]]] = {}
    cases = []
    for group, name, output in runs:
        first, later = (
            match_rates([rate for rate in output.rates if (rate.time_s < FIRST_S) == early], _NO_BEATS)
            for early in (True, False)
        )
        groups.setdefault(group, []).append((first, later))
        told = next((notice.note for notice in output.notices if notice.kind == "interference"), "")
        rows.append((f"{name}, {group}", first.shown_percent, later.shown_percent, told))
        cases.append(Case(f"{name}, {group}", output, _NO_BEATS, first.shown + later.shown))
    figures = [
        Figure(f"{group}: shown {when}, %", pooled([pair[at] for pair in pairs]).shown_percent, most=most)
        for group, pairs in groups.items()
        for at, (when, most) in enumerate((("in the first 30 s", 5), ("after that", 0.1)))
    ]
    return Table(title, ("Scene", "Shown, first 30 s %", "Shown later %", "Told"), rows, figures, cases)


def alone(abdomens: list[Abdomen], model: Extractor) -> Table:
    runs = []
    for number, (abdomen, size) in enumerate(zip(2 * abdomens, cycle(SIZES))):
        donor = abdomen.donor.lasting(75)
        height = size * maternal_height(donor.emptied, donor.rate_hz)
        samples, timer = _ticking(donor.emptied, donor.rate_hz, number, height)
        for group, all_leads in lead_choices(model).items():
            runs.append(
                (group, f"{abdomen.name}, {timer}, {size:.0%}", abdomen.run(samples, model, all_leads))
            )
    return _without_fetus("No fetus, and a timer: emptied records", runs)


def in_textile(folder: Path, model: Extractor, every: int = 1) -> Table:
    runs = []
    for number, (path, size) in enumerate(zip(find_recordings([folder])[::every], cycle(SIZES))):
        recording = open_recording(path)
        samples, rate_hz = recording.read(), recording.info.rate_hz
        samples, timer = _ticking(samples, rate_hz, number, size * maternal_height(samples, rate_hz))
        runs.append(("textile", f"{path.stem}, {timer}, {size:.0%}", run_samples(samples, rate_hz, model)))
    return _without_fetus("No fetus, and a timer: adults on textile electrodes", runs)


def walking(abdomens: list[Abdomen], model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for group, all_leads in lead_choices(model).items():
        scores = []
        for number, (abdomen, size) in enumerate(zip(abdomens, cycle(SIZES))):
            samples, rate_hz = abdomen.donor.emptied, abdomen.donor.rate_hz
            steps = footfalls(np.random.default_rng(number), np.arange(len(samples)) / rate_hz)
            steps = _on_leads(steps, samples.shape[1], size * maternal_height(samples, rate_hz), number)
            output = abdomen.run(samples + steps, model, all_leads)
            scores.append(score := output.rate_score(_NO_BEATS))
            rows.append((name := f"{abdomen.name}, {size:.0%}, {group}", score.shown_percent))
            cases.append(Case(name, output, _NO_BEATS, score.shown))
        figures.append(
            Figure(f"{group}: shown, %", pooled(scores).shown_percent, most=2 if all_leads else None)
        )
    return Table("No fetus, and a footfall", ("Scene", "Shown %"), rows, figures, cases)


def over_a_fetus(abdomens: list[Abdomen], model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for (group, all_leads), bpm in product(lead_choices(model).items(), (80, 140)):
        scores = []
        for number, abdomen in enumerate(abdomens):
            donor = abdomen.donor
            beats_s = rhythm_s(np.random.default_rng([bpm, number]), bpm, donor.duration_s)
            height = float(np.ptp(donor.beat, axis=1).max())
            samples, timer = _ticking(donor.beating_at(beats_s), donor.rate_hz, number, height)
            output = abdomen.run(samples, model, all_leads)
            scores.append(score := output.rate_score(beats_s))
            name = f"{abdomen.name}, {bpm} bpm, {timer}, {group}"
            rows.append((name, score.shown_percent, score.wrong_percent_of_time))
            cases.append(Case(name, output, beats_s, 100 - score.shown_percent + 10 * score.wrong))
        total = pooled(scores)
        right, wrong = total.shown_percent - total.wrong_percent_of_time, total.wrong_percent_of_time
        figures += [
            Figure(f"{bpm} bpm, {group}: right, % of the time", right, least=70 if all_leads else None),
            Figure(f"{bpm} bpm, {group}: wrong, % of the time", wrong, most=0.5 if all_leads else None),
        ]
    return Table(
        "A fetus under a tick of its own size", ("Scene", "Shown %", "Wrong %"), rows, figures, cases
    )


def flat_traces(abdomens: list[Abdomen], model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for (group, all_leads), (name, (bpm, spread_s)) in product(lead_choices(model).items(), FLAT.items()):
        scores, told = [], 0
        for number, abdomen in enumerate(abdomens):
            donor = abdomen.donor.lasting(90)
            beats_s = np.cumsum(np.random.default_rng([bpm, number]).normal(60 / bpm, spread_s, 2 * bpm))
            output = abdomen.run(donor.beating_at(beats_s), model, all_leads)
            scores.append(match_rates([rate for rate in output.rates if rate.time_s >= FIRST_S], beats_s))
            told += any(notice.kind == "interference" for notice in output.notices)
            cases.append(
                Case(f"{abdomen.name}, {name}, {group}", output, beats_s, 100 - scores[-1].shown_percent)
            )
        shown = pooled(scores).shown_percent
        rows.append((f"{name}, {group}", shown, pooled(scores).wrong_percent_of_time, str(told)))
        figures.append(Figure(f"{name}, {group}: shown, %", shown, least=90 if all_leads else None))
    columns = ("Trace", "Shown after 30 s %", "Wrong %", "Runs that told of a timer")
    return Table("Hearts with under 2 ms of variation", columns, rows, figures, cases)
