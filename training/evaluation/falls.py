"""The tables on the dangerous minutes: real decelerations, and a heart that slows and stops."""

from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from edge.dsp.arrays import runs
from edge.models.extractor import Extractor
from edge.results import RATE_HZ, ROW_S, Reason
from edge.scoring import match_rates
from firmware_bridge.blocks import Floats
from training.data.traces import TRACE_HZ, beats_of, decelerations
from training.evaluation.scores import EngineOutput
from training.evaluation.tables import Case, Figure, Table, pooled
from training.evaluation.transplants import Abdomen, lead_choices, rhythm_s

LOW_BPM = 100.0
DIP_S, DIP_TOLERANCE_BPM = 5.0, 10.0  # a dip is this long under `LOW_BPM`
STOP_S = (
    42.0  # early enough that the records' last seconds, whose beats are not all annotated, are not needed
)


def real(abdomens: list[Abdomen], folder: Path, model: Extractor) -> Table:
    """Each abdomen plays two stretches of trace, which are spread evenly over the folder's."""
    traces = list(decelerations(sorted(folder.glob("*.hea"))).items())
    chosen = [traces[at] for at in np.linspace(0, len(traces) - 1, 2 * len(abdomens)).astype(int)]
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for group, all_leads in lead_choices(model).items():
        lows, highs, errors_bpm = [], [], []
        for abdomen, (name, trace) in zip(2 * abdomens, chosen, strict=True):
            beats_s = beats_of(trace)
            donor = abdomen.donor.lasting(len(trace) / TRACE_HZ)
            output = abdomen.run(donor.beating_at(beats_s), model, all_leads)
            times_s = [rate.time_s for rate in output.rates]
            true_bpm = np.interp(times_s, beats_s[1:], median_filter(60 / np.diff(beats_s), 5))
            low, high = (
                match_rates([output.rates[row] for row in np.flatnonzero(part)], beats_s)
                for part in (true_bpm < LOW_BPM, true_bpm >= LOW_BPM)
            )
            lows.append(low)
            highs.append(high)
            errors_bpm += _dip_errors_bpm(output, true_bpm)
            name = f"{abdomen.name}, {name}, {group}"
            rows.append(
                (name, low.shown_percent, high.shown_percent, pooled([low, high]).wrong_percent_of_time)
            )
            cases.append(Case(name, output, beats_s, low.rows - low.shown + 10 * (low.wrong + high.wrong)))
        seen = 100 * float(np.mean(np.array(errors_bpm) <= DIP_TOLERANCE_BPM))
        figures += [
            Figure(
                f"{group}: shown under 100 bpm, %", pooled(lows).shown_percent, least=80 if all_leads else 70
            ),
            Figure(f"{group}: shown above, %", pooled(highs).shown_percent, least=95 if all_leads else None),
            Figure(f"{group}: wrong, % of the time", pooled(lows + highs).wrong_percent_of_time, most=0.5),
            Figure(f"{group}: dips whose lowest rate is right, %", seen, least=85 if all_leads else None),
        ]
    columns = ("Scene", "Shown under 100 bpm %", "Shown above %", "Wrong %")
    return Table("Real decelerations, transplanted", columns, rows, figures, cases)


def _dip_errors_bpm(output: EngineOutput, true_bpm: Floats) -> list[float]:
    """For each dip, how far the lowest rate shown is from the true lowest; infinite if none was shown."""
    shown_bpm = np.array([rate.fetal_bpm or np.inf for rate in output.rates])
    return [
        abs(shown_bpm[start:stop].min() - true_bpm[start:stop].min())
        for start, stop in runs(true_bpm < LOW_BPM)
        if (stop - start) * ROW_S >= DIP_S
    ]


def slowing_to_a_stop(abdomens: list[Abdomen], model: Extractor) -> Table:
    """From 140 to 60 bpm over 18 s, and silence 10 s later."""
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for group, all_leads in lead_choices(model).items():
        drawn_s, last_bpm, told = [], [], []
        for number, abdomen in enumerate(abdomens):
            beats_s = rhythm_s(np.random.default_rng(number), ((14, 140), (32, 60)), STOP_S + number / 20)
            output = abdomen.run(abdomen.donor.lasting(58).beating_at(beats_s), model, all_leads)
            drawn_s.append(np.flatnonzero(np.nan_to_num(output.fetal)).max(initial=0) / RATE_HZ - beats_s[-1])
            last_bpm.append(next((rate.fetal_bpm for rate in output.rates[::-1] if rate.fetal_bpm), np.nan))
            after = [
                rate.reason == Reason.FETUS_LOST for rate in output.rates if rate.time_s > beats_s[-1] + 3
            ]
            told.append(100 * float(np.mean(after)))
            rows.append((name := f"{abdomen.name}, {group}", drawn_s[-1], last_bpm[-1], told[-1]))
            cases.append(Case(name, output, beats_s, drawn_s[-1] + last_bpm[-1] / 10))
        low = 100 * float(np.mean(np.array(last_bpm) < LOW_BPM))
        figures += [
            Figure(f"{group}: longest drawn after the last beat, s", max(drawn_s), most=3),
            Figure(
                f"{group}: runs whose last rate is under 100 bpm, %", low, least=100 if all_leads else None
            ),
            Figure(f"{group}: told as no longer heard, % of the time after", float(np.mean(told))),
        ]
    columns = ("Scene", "Drawn after the last beat, s", "Last rate", "Told %")
    return Table("A heart that slows and stops", columns, rows, figures, cases)
