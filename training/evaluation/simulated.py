"""The tables on simulated wearers: hard rhythms, a heart that stops, and the waveform."""

from dataclasses import replace

import numpy as np
from scipy.signal import butter, sosfiltfilt

from edge.engine.engine import Engine
from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from edge.scoring import EDGE_S
from firmware_bridge.blocks import Block, Floats
from firmware_bridge.simulation import Scenario, Wearer
from training.evaluation.metrics import pcc, prd
from training.evaluation.scores import run, run_samples
from training.evaluation.tables import Case, Figure, Table, pooled

FIRST_SEED = 1000  # apart from the seeds of tests and of calibration
WEARERS = 6  # for each rhythm; every other one has a single lead
BOTTOM_S = (30.0, 45.0)
RHYTHMS = {
    "140 falling to 60": Scenario(70, fetal_bpm=((18, 140), (BOTTOM_S[0], 60), (BOTTOM_S[1], 60), (58, 140))),
    "140 rising to 220": Scenario(fetal_bpm=((15, 140), (30, 220))),
    "ectopics": Scenario(fetal_ectopics=0.08, maternal_ectopics=0.04),
    "crossing the mother's rate": Scenario(fetal_bpm=((10, 140), (50, 75)), maternal_bpm=100),
    "mother at 130": Scenario(maternal_bpm=130),
}
STOP_S = 25.0
PAPER_BINS = {-25: (64.7, 80.4), -20: (89.2, 43.7), -15: (95.0, 30.8), -10: (96.9, 25.0), -5: (97.8, 21.9)}
"""PCC and PRD of CUNet (Orvas et al., table 1) by the lower edge, in dB, of each bin of fetal SNR."""
BIN_DB = 5
PER_BIN = 12


def wearers(scenario: Scenario, model: Extractor) -> list[Wearer]:
    leads = [max(model.leads, 1 if n % 2 else 4) for n in range(WEARERS)]
    return [Wearer(replace(scenario, leads=count), FIRST_SEED + n) for n, count in enumerate(leads)]


def rhythms(model: Extractor) -> Table:
    rows: list[tuple[str | float, ...]] = []
    figures, cases, bottom = [], [], []
    for name, scenario in RHYTHMS.items():
        scores = []
        for number, wearer in enumerate(wearers(scenario, model)):
            output, truth_s = run(wearer, model), wearer.fetal_beats_s
            scores.append(score := output.rate_score(truth_s))
            label = f"{name}, wearer {number + 1}, {wearer.info.leads} lead(s)"
            rows.append((label, output.beat_score(truth_s).f1, score.shown_percent, score.wrong_percent))
            cases.append(Case(label, output, truth_s, 100 - score.shown_percent + 10 * score.wrong))
            if name == "140 falling to 60":
                bottom += [
                    r.fetal_bpm is not None for r in output.rates if BOTTOM_S[0] <= r.time_s < BOTTOM_S[1]
                ]
        figures += [
            Figure(f"{name}: shown, % of the time", pooled(scores).shown_percent, least=85),
            Figure(f"{name}: wrong rates", pooled(scores).wrong, most=0),
        ]
    figures.append(Figure("at the bottom of the fall: shown, %", 100 * float(np.mean(bottom)), least=75))
    return Table("Simulated rhythms", ("Case", "F1", "Rate shown %", "Wrong %"), rows, figures, cases)


def heart_stops(model: Extractor) -> Table:
    """Timed as the wearer sees it, with the engine's delay: until the newest row has no rate for good."""
    rows: list[tuple[str | float, ...]] = []
    delays_s = []
    piece = RATE_HZ // 20
    for number, template in enumerate(wearers(Scenario(45), model)):
        wearer = Wearer(
            replace(template.scenario, fetal_stop_s=STOP_S + number / WEARERS), FIRST_SEED + number
        )
        engine, samples = Engine(wearer.info, model), wearer.render().samples
        showing, last_seen_s, last_row_s = False, 0.0, 0.0
        for start in range(0, len(samples), piece):
            for rate in engine.push(Block(start, samples[start : start + piece])).rates:
                showing = rate.fetal_bpm is not None
                last_row_s = rate.time_s if showing else last_row_s
            last_seen_s = (start + 2 * piece) / RATE_HZ if showing else last_seen_s
        last_beat_s = float(wearer.fetal_beats_s[-1])
        delays_s.append(max(last_seen_s, last_row_s) - last_beat_s)
        rows.append((f"wearer {number + 1}", last_row_s - last_beat_s, last_seen_s - last_beat_s))
    return Table(
        "The fetal heart stops and the mother's goes on: seconds from its last beat",
        ("Case", "To the last row with a rate", "Until it is withdrawn, live"),
        rows,
        [Figure("Longest until withdrawn, s", max(delays_s), least=0, most=3)],
    )


def _paper_mixture(seed: int, snr_db: float) -> tuple[Floats, Floats]:
    """One lead, and its fetal ECG in the engine's band. Fetal SNR counts the mother as noise."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(30, 1, fetal_bpm=rng.uniform(115, 165), maternal_bpm=rng.uniform(65, 100), mains_uv=0)
    signals = Wearer(scenario, seed).render()
    papers_band = butter(3, (1, 100), "band", fs=RATE_HZ, output="sos")
    fetal, maternal, noise = sosfiltfilt(
        papers_band,
        [signals.fetal, signals.maternal, signals.samples - signals.fetal - signals.maternal],
        axis=1,
    )
    rest = maternal + noise * maternal.std() / noise.std() * 10 ** (-rng.uniform(5, 20) / 20)
    fetal *= rest.std() / fetal.std() * 10 ** (snr_db / 20)
    return rest + fetal, sosfiltfilt(butter(4, 3, "high", fs=RATE_HZ, output="sos"), fetal[:, 0])


def waveform(model: Extractor) -> Table:
    """The waveform as reported: a stretch without a trusted rate is zero, and counts against it."""
    rows: list[tuple[str | float, ...]] = []
    figures = []
    inner = slice(round(EDGE_S * RATE_HZ), -round(EDGE_S * RATE_HZ))
    for number, (low_db, (paper_pcc, paper_prd)) in enumerate(PAPER_BINS.items()):
        scores = []
        for n in range(PER_BIN):
            lead, truth = _paper_mixture(
                FIRST_SEED + PER_BIN * number + n, low_db + BIN_DB * (n + 0.5) / PER_BIN
            )
            found = run_samples(lead, RATE_HZ, model).fetal[inner]
            scores.append((pcc(found, truth[inner]), prd(found, truth[inner]), 100 * np.mean(found != 0)))
        ours_pcc, ours_prd, drawn = np.mean(scores, axis=0).tolist()
        name = f"{low_db} to {low_db + BIN_DB} dB"
        rows.append((name, ours_pcc, paper_pcc, ours_prd, paper_prd, drawn))
        figures += [
            Figure(f"PCC, {name}", ours_pcc, least=paper_pcc),
            Figure(f"PRD, {name}", ours_prd, most=paper_prd),
        ]
    columns = ("Fetal SNR", "PCC", "CUNet paper", "PRD", "CUNet paper", "Drawn %")
    return Table("Waveform on one simulated lead", columns, rows, figures)
