"""The tables on set A of the 2013 PhysioNet/Computing in Cardiology Challenge."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from edge.engine.conditioning.filtering import condition_whole
from edge.models.extractor import Extractor
from edge.scoring import BeatScore, RateScore
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation.noise import dry_electrode
from training.evaluation.metrics import rate_error_bpm
from training.evaluation.scores import reference_beats, run_samples
from training.evaluation.tables import Case, Figure, Table, pooled

WRONG_REFERENCE = frozenset(["a33", "a38", "a47", "a52", "a54", "a71", "a74"])
CUT_FROM_TRAINING = frozenset(f"a{n:02}" for n in (3, 4, 5, 8, 12, 13, 14, 15, 17, 19, 20, 22, 23, 24, 25))
NOISE_TARGETS = {20: 92.0, 10: 88.0, 5: 85.0}  # F1 by signal-to-noise ratio in dB
SLOW_RATE_HZ = 250
WELL_TRACKED = 95


@dataclass(frozen=True)
class _Record:
    name: str
    samples: Floats
    rate_hz: float
    reference_s: Floats


@dataclass(frozen=True)
class _Scored:
    case: Case
    beats: BeatScore
    rates: RateScore


class Challenge:
    """Each run is made once, however many tables use it. The headline figures leave out training cuts."""

    def __init__(self, folder: Path, model: Extractor) -> None:
        self._model = model
        self._records = []
        for path in find_recordings([folder]):
            if path.stem not in WRONG_REFERENCE:
                recording = open_recording(path)
                record = _Record(path.stem, recording.read(), recording.info.rate_hz, reference_beats(path))
                self._records.append(record)
        self._independent = np.array([record.name not in CUT_FROM_TRAINING for record in self._records])

    def _score(self, record: _Record, samples: Floats, note: str = "", rate_hz: float = 0) -> _Scored:
        output = run_samples(samples, rate_hz or record.rate_hz, self._model)
        beats, rates = output.beat_score(record.reference_s), output.rate_score(record.reference_s)
        badness = 100 - beats.f1 + 10 * rates.wrong  # a wrong rate is worse than many missed beats
        return _Scored(Case(f"{record.name}{note}", output, record.reference_s, badness), beats, rates)

    @cached_property
    def _combined(self) -> list[_Scored]:
        return [self._score(record, record.samples) for record in self._records]

    @cached_property
    def _single(self) -> list[list[_Scored]]:
        return [
            [self._score(record, lead[:, None], f" lead {n + 1}") for n, lead in enumerate(record.samples.T)]
            for record in self._records
        ]

    def _f1(self, name: str, values: list[float], least: float | None = None) -> list[Figure]:
        figures = [Figure(name, float(np.mean(np.array(values)[self._independent])), least)]
        if not self._independent.all():
            figures.append(Figure(f"{name}, with the cuts of training records", float(np.mean(values))))
        return figures

    def _rates(self, by_record: list[list[_Scored]]) -> RateScore:
        kept = [runs for runs, independent in zip(by_record, self._independent, strict=True) if independent]
        return pooled([scored.rates for runs in kept for scored in runs])

    def four_leads(self) -> Table:
        rates = self._rates([[scored] for scored in self._combined])
        intervals_ms = np.concatenate([scored.beats.interval_errors_ms for scored in self._combined])
        cases = [scored.case for scored in self._combined]
        rate_errors_bpm = [rate_error_bpm(case.output.fetal_s, case.reference_s) for case in cases]
        bias, spread = float(np.mean(rates.errors_bpm)), 1.96 * float(np.std(rates.errors_bpm))
        return Table(
            "Challenge records, all leads",
            ("Record", "F1", "Rate shown %", "Wrong %", "RR error ms"),
            [
                (
                    one.case.name,
                    one.beats.f1,
                    one.rates.shown_percent,
                    one.rates.wrong_percent,
                    float(np.mean(np.abs(one.beats.interval_errors_ms))),
                )
                for one in self._combined
            ],
            [
                *self._f1("F1", [scored.beats.f1 for scored in self._combined], 99.3),
                *self._f1("Sensitivity", [scored.beats.sensitivity for scored in self._combined]),
                *self._f1("PPV", [scored.beats.ppv for scored in self._combined]),
                *self._f1("Beat-to-beat rate error, RMS, bpm", rate_errors_bpm),
                Figure("Rate shown, % of the time", rates.shown_percent, least=93),
                Figure("Wrong, % of shown", rates.wrong_percent, most=0.5),
                Figure("RR error, mean absolute, ms", float(np.mean(np.abs(intervals_ms)))),
                Figure("RR error, RMS, ms", float(np.sqrt(np.mean(intervals_ms**2)))),
                Figure("Rate bias, bpm", bias),
                Figure("Lower limit of agreement, bpm", bias - spread),
                Figure("Upper limit of agreement, bpm", bias + spread),
            ],
            cases,
        )

    def one_lead(self) -> Table:
        f1s = [[scored.beats.f1 for scored in runs] for runs in self._single]
        each = [pooled([scored.rates for scored in runs]) for runs in self._single]
        rates = self._rates(self._single)
        tracked = self._rates(
            [[one for one in runs if one.beats.f1 >= WELL_TRACKED] for runs in self._single]
        )
        return Table(
            "Challenge records, one lead at a time",
            ("Record", *(f"F1 lead {n + 1}" for n in range(len(f1s[0]))), "Rate shown %", "Wrong %"),
            [
                (record.name, *scores, score.shown_percent, score.wrong_percent)
                for record, scores, score in zip(self._records, f1s, each, strict=True)
            ],
            [
                *self._f1("F1, best lead", [max(scores) for scores in f1s], 97),
                *self._f1("F1, every lead", [float(np.mean(scores)) for scores in f1s], 81),
                Figure("Rate shown, every lead, % of the time", rates.shown_percent),
                Figure(f"Rate shown where F1 is {WELL_TRACKED} or more, %", tracked.shown_percent, least=92),
                Figure("Wrong, every lead, % of shown", rates.wrong_percent, most=1),
            ],
            [scored.case for runs in self._single for scored in runs],
        )

    def noisy(self) -> Table:
        """The noise is set against the power of the filtered lead, mother and all, as in the CUNet paper."""
        by_record = []
        for number, (record, runs) in enumerate(zip(self._records, self._single, strict=True)):
            lead = record.samples[:, [int(np.argmax([scored.beats.f1 for scored in runs]))]]
            size = np.nanstd(condition_whole(lead, record.rate_hz))
            noise = size * dry_electrode(np.random.default_rng(number), len(lead), record.rate_hz)[:, None]
            by_record.append(
                [self._score(record, lead + noise * 10 ** (-db / 20), f" at {db} dB") for db in NOISE_TARGETS]
            )
        figures = []
        for level, (db, target) in enumerate(NOISE_TARGETS.items()):
            rates = self._rates([[runs[level]] for runs in by_record])
            figures += [
                *self._f1(f"F1 at {db} dB", [runs[level].beats.f1 for runs in by_record], target),
                Figure(f"Rate shown at {db} dB, % of the time", rates.shown_percent),
                Figure(f"Wrong at {db} dB, % of shown", rates.wrong_percent, most=1),
            ]
        return Table(
            "Challenge records, best lead with dry-electrode noise",
            ("Record", *(f"F1 at {db} dB" for db in NOISE_TARGETS)),
            [
                (record.name, *(scored.beats.f1 for scored in runs))
                for record, runs in zip(self._records, by_record, strict=True)
            ],
            figures,
            [scored.case for runs in by_record for scored in runs],
        )

    def slow_source(self) -> Table:
        rows: list[tuple[str | float, ...]] = []
        losses = []
        for record, full in zip(self._records, self._combined, strict=True):
            places = np.arange(len(record.samples))
            known = [np.interp(places, places[lead == lead], lead[lead == lead]) for lead in record.samples.T]
            slow = resample_poly(np.transpose(known), SLOW_RATE_HZ, round(record.rate_hz), padtype="line")
            f1 = self._score(record, slow, rate_hz=SLOW_RATE_HZ).beats.f1
            rows.append((record.name, full.beats.f1, f1))
            losses.append(full.beats.f1 - f1)
        return Table(
            f"Challenge records, all leads, from a {SLOW_RATE_HZ} Hz source",
            ("Record", "F1 as recorded", f"F1 at {SLOW_RATE_HZ} Hz"),
            rows,
            [Figure("F1 lost", float(np.mean(losses)), least=-0.5, most=0.5)],
        )
