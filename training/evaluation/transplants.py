"""The tables on transplants: a real mother, real noise and a real fetal beat, at a rhythm of our choice."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import resample

from edge.dsp.arrays import cut
from edge.engine.conditioning.filtering import FILTER, condition_whole
from edge.engine.maternal.detect import detect_maternal
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.scoring import SETTLE_S, RateScore, match_rates
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation.rhythm import make_rhythm
from firmware_bridge.simulation.scenario import Bpm
from training.data.transplant import Donor, with_beats
from training.evaluation.scores import EngineOutput, reference_beats, run_samples
from training.evaluation.tables import Case, Figure, Table, pooled

DONORS = {
    "a06": 3, "a07": 0, "a10": 3, "a11": 0, "a18": 0, "a21": 0, "a31": 1, "a34": 1, "a37": 0, "a39": 0,
    "a41": 1, "a42": 1, "a45": 1, "a48": 1, "a51": 1, "a53": 1, "a56": 1, "a62": 1, "a65": 1, "a66": 1,
}  # fmt: skip
"""Challenge records, each with its best lead by F1 and then by time shown, counted from 0.

They are those in which the first release, with the fetal beats taken out, showed no rate and matched under
half of the old beats. The list is fixed, so that the engine under test does not choose its own cases.
"""
ONSET_S = 25.0
SHARES = {6: 85.0, 3: None}  # of the adult's QRS, in percent, with the target for the time shown
_QRS_REACH = 30


@dataclass(frozen=True)
class Group:
    """Rhythms that share their targets."""

    rhythms: dict[str, tuple[Bpm, str]]
    """The underlying rate and the pattern, by name."""
    f1: float | None
    shown: float
    wrong: float
    irregular: bool = False
    shown_on_one_lead: bool = True
    """Whether the target for the time shown holds on the best lead too."""


def _from(bpm: float) -> Bpm:
    return (ONSET_S, 140.0), (ONSET_S + 0.001, bpm)


GROUPS = {
    "60 to 320 bpm": Group(
        {f"{bpm} bpm": (bpm, "sinus") for bpm in (60, 90, 140, 200, 240, 265, 290, 320)}, 95, 80, 0.5
    ),
    "setting in abruptly": Group(
        {f"140, then {bpm}": (_from(bpm), "sinus") for bpm in (60, 70, 220, 280, 310)}, 95, 80, 0.5
    ),
    "35 to 55 bpm": Group({f"{bpm} bpm": (bpm, "sinus") for bpm in (35, 42, 55)}, None, 50, 0.5),
    "irregular": Group(
        {
            pattern: (140, pattern)
            for pattern in (
                *("bigeminy", "trigeminy", "blocked ectopics"),
                *("3:2 block", "4:3 block", "Wenckebach block"),
            )
        },
        95,
        70,
        1,
        irregular=True,
    ),
    "55 to 75 bpm": Group(
        {f"{bpm} bpm": (bpm, "sinus") for bpm in (55, 65, 75)}, None, 85, 0.5, shown_on_one_lead=False
    ),
}
MARKED, FALSELY_MARKED = 70.0, 2.0


@dataclass(frozen=True)
class _Run:
    f1: float
    rates: RateScore
    marked: int
    case: Case


@dataclass(frozen=True)
class Abdomen:
    name: str
    donor: Donor
    best_lead: int

    def run(self, samples: Floats, model: Extractor, all_leads: bool) -> EngineOutput:
        """A scene made on this abdomen, on all of its leads or on the best."""
        return run_samples(samples if all_leads else samples[:, [self.best_lead]], self.donor.rate_hz, model)


def challenge_abdomens(folder: Path) -> list[Abdomen]:
    recordings = {path: open_recording(path) for path in find_recordings([folder]) if path.stem in DONORS}
    return [
        Abdomen(path.stem, Donor.of(one.read(), one.info.rate_hz, reference_beats(path)), DONORS[path.stem])
        for path, one in recordings.items()
    ]


class Transplants:
    """With `every` above 1, each rhythm meets only every so-manyth record, in turn."""

    def __init__(self, abdomens: list[Abdomen], model: Extractor, every: int = 1) -> None:
        self._abdomens, self._model, self._every = abdomens, model, every

    def rhythms(self, all_leads: bool) -> Table:
        rows: list[tuple[str | float, ...]] = []
        figures, cases = [], []
        for title, group in GROUPS.items():
            runs = []
            for name, rhythm in group.rhythms.items():
                some = [
                    self._run(abdomen, name, rhythm, all_leads, seed=(len(rows), number))
                    for number, abdomen in enumerate(self._abdomens)
                    if (number + len(rows)) % self._every == 0
                ]
                rows.append((name, *_summary(some)))
                runs += some
            f1, shown, wrong, marked = _summary(runs)
            least = group.shown if all_leads or group.shown_on_one_lead else None
            figures += [
                Figure(f"{title}: F1", f1, least=group.f1),
                Figure(f"{title}: shown, % of the time", shown, least=least),
                Figure(f"{title}: wrong, % of the time", wrong, most=group.wrong),
                Figure(
                    f"{title}: marked irregular, % of the time",
                    marked,
                    *((MARKED, None) if group.irregular else (None, FALSELY_MARKED)),
                ),
            ]
            cases += sorted((run.case for run in runs), key=lambda case: -case.badness)[:2]
        return Table(
            f"Transplanted rhythms, {'all leads' if all_leads else 'best lead'}",
            ("Rhythm", "F1", "Rate shown %", "Wrong % of the time", "Marked irregular %"),
            rows,
            figures,
            cases,
        )

    def _run(
        self, abdomen: Abdomen, name: str, rhythm: tuple[Bpm, str], all_leads: bool, seed: tuple[int, int]
    ) -> _Run:
        donor, (bpm, pattern) = abdomen.donor, rhythm
        beats_s = rhythm_s(np.random.default_rng(seed), bpm, donor.duration_s, pattern)
        output = abdomen.run(donor.beating_at(beats_s), self._model, all_leads)
        rates = match_rates(output.rates, beats_s, irregular=pattern != "sinus")
        marked = sum(rate.irregular for rate in output.rates if rate.time_s >= SETTLE_S)
        case = Case(f"{abdomen.name}, {name}", output, beats_s, 100 - rates.shown_percent + 10 * rates.wrong)
        return _Run(output.beat_score(beats_s).f1, rates, marked, case)

    def emptied(self) -> Table:
        rows: list[tuple[str | float, ...]] = []
        scores, cases, no_beats = [], [], np.zeros(0)
        for abdomen in self._abdomens:
            record, choices = abdomen.name, (True, False) if self._model.leads == 1 else (True,)
            outputs = [abdomen.run(abdomen.donor.emptied, self._model, all_leads) for all_leads in choices]
            scores += (some := [output.rate_score(no_beats) for output in outputs])
            highest = max(rate.quality for output in outputs for rate in output.rates)
            rows.append((record, pooled(some).shown_percent, 100 * highest))
            cases.append(Case(record, outputs[0], no_beats, some[0].shown + highest))
        return Table(
            "No fetus: Challenge records with its beats taken out, all leads and the best",
            ("Record", "Fetal rate shown %", "Highest quality %"),
            rows,
            [Figure("Fetal rate shown, % of the time", pooled(scores).shown_percent, most=0.1)],
            cases,
        )

    def in_textile(self, folder: Path) -> Table:
        """The donors' beats in turn, at 140 bpm, in adults on textile electrodes.

        Both hearts are measured peak to peak, in the engine's band.
        """
        scores: dict[int, dict[str, list[RateScore]]] = {share: defaultdict(list) for share in SHARES}
        cases = []
        for number, path in enumerate(find_recordings([folder])):
            recording, abdomen = open_recording(path), self._abdomens[number % len(self._abdomens)]
            samples, rate_hz = recording.read(), recording.info.rate_hz
            donor, beat = abdomen.donor, abdomen.donor.beat[[abdomen.best_lead]]
            beat = resample(beat, round(beat.shape[1] * rate_hz / donor.rate_hz) | 1, axis=1)
            beat *= maternal_height(samples, rate_hz) / filtered_height(beat[0], rate_hz)
            beats_s = rhythm_s(np.random.default_rng(number), 140, len(samples) / rate_hz)
            for share in SHARES:
                mixed = with_beats(samples, beat * share / 100, beats_s, rate_hz)
                output = run_samples(mixed, rate_hz, self._model)
                scores[share][path.stem.partition("_")[2]].append(score := output.rate_score(beats_s))
                if share == max(SHARES):
                    cases.append(
                        Case(path.stem, output, beats_s, 100 - score.shown_percent + 10 * score.wrong)
                    )
        rows: list[tuple[str | float, ...]] = []
        figures = []
        for share, target in SHARES.items():
            for activity, some in scores[share].items():
                rows.append(
                    (f"{share} %, {activity}", pooled(some).shown_percent, pooled(some).wrong_percent)
                )
            overall = pooled([score for some in scores[share].values() for score in some])
            figures += [
                Figure(f"At {share} %: shown, % of the time", overall.shown_percent, least=target),
                Figure(
                    f"At {share} %: wrong, % of shown", overall.wrong_percent, most=0.5 if target else None
                ),
            ]
        columns = ("Size and activity", "Rate shown %", "Wrong % of shown")
        return Table("A real fetal beat under real textile noise", columns, rows, figures, cases)


def rhythm_s(rng: np.random.Generator, bpm: Bpm, duration_s: float, pattern: str = "sinus") -> Floats:
    times_s = make_rhythm(rng, bpm, duration_s, breath_hz=0.1, pattern=pattern).times_s
    return times_s[(times_s >= 0) & (times_s < duration_s)]


def maternal_height(samples: Floats, rate_hz: float) -> float:
    """Of her QRS on its strongest lead, peak to peak, in the engine's band."""
    lead = condition_whole(samples, rate_hz)
    qrs = np.nanmedian(cut(lead, detect_maternal(lead).beats, _QRS_REACH, _QRS_REACH), axis=0)
    return float(np.ptp(qrs, axis=1).max())


def filtered_height(beat: Floats, rate_hz: float) -> float:
    evenly = resample(beat, round(len(beat) * RATE_HZ / rate_hz))
    return float(np.ptp(np.convolve(evenly, FILTER)))


def _summary(runs: list[_Run]) -> tuple[float, float, float, float]:
    """F1, and the shares of the time shown, wrong and marked."""
    rates = pooled([run.rates for run in runs])
    marked = 100 * sum(run.marked for run in runs) / rates.rows
    return float(np.mean([run.f1 for run in runs])), rates.shown_percent, rates.wrong_percent_of_time, marked


def lead_choices(model: Extractor) -> dict[str, bool]:
    """The names under which all leads and the best are reported, as far as the model takes them."""
    return {"four leads": True, "one lead": False} if model.leads == 1 else {"four leads": True}
