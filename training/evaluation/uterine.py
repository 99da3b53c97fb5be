"""The tables on uterine activity: against a tocogram, and on wearers who move and have no contractions."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from edge.engine.engine import Engine
from edge.models.extractor import Extractor
from edge.results import RATE_HZ, Contraction
from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings import find_recordings, open_recording
from training.evaluation.tables import Figure, Table
from training.evaluation.uterine_scoring import UterineScore, reference_trace, score_uterine

CARRIER_HIGH_PASS_HZ = 1.0  # takes out the carrier's own contractions
RESTS = 2  # recordings of rest on either side of a movement


def uterine_activity(samples: Floats, info: StreamInfo, model: Extractor) -> tuple[Floats, list[Contraction]]:
    """A value a second, NaN where it is unknown, and the likely contractions."""
    engine = Engine(info, model)
    results = [engine.push(Block(0, samples)), engine.flush()]
    activity = np.array([row.activity for part in results for row in part.uterine], dtype=float)
    return activity, [one for part in results for one in part.contractions]


def read_ehg(path: Path) -> tuple[Floats, Floats]:
    """A TPEHGT record's three leads in µV at `RATE_HZ`, and the reference trace from its tocogram."""
    import wfdb  # 20 Hz is too slow a rate for `open_recording`

    record = wfdb.rdrecord(path.with_suffix(""))
    leads_uv = resample_poly(1000 * record.p_signal[:, :3], RATE_HZ // record.fs, 1, padtype="line")
    return leads_uv, reference_trace(record.p_signal[:, 3], record.fs)


def _carrier(path: Path, shape: tuple[int, ...]) -> Floats:
    """A real abdominal ECG at `RATE_HZ`, repeated to fill samples × leads."""
    recording = open_recording(path)
    ecg = resample_poly(recording.read()[:, : shape[1]], RATE_HZ, round(recording.info.rate_hz))
    high_pass = butter(4, CARRIER_HIGH_PASS_HZ, "highpass", fs=RATE_HZ, output="sos")
    return np.resize(np.ascontiguousarray(sosfiltfilt(high_pass, ecg, axis=0)), shape)


def against_tocogram(folder: Path, carriers: Path, model: Extractor, leads: int = 3) -> Table:
    """Each record's first `leads` are added under another of the carriers."""
    ecgs, scores = find_recordings([carriers]), dict[str, UterineScore]()
    for number, path in enumerate(sorted(folder.glob("*.hea"))):
        ehg, reference = read_ehg(path)
        samples = ehg[:, :leads] + _carrier(ecgs[number % len(ecgs)], (len(ehg), leads))
        info = StreamInfo(RATE_HZ, tuple(f"EHG{lead + 1}" for lead in range(leads)))
        scores[path.stem] = score_uterine(*uterine_activity(samples, info, model), reference)
    every = scores.values()
    return Table(
        f"Uterine activity against the tocogram: {folder.name}, {leads} of 3 leads",
        ("Record", "Correlation", "Known %", "Clear peaks", "Found", "False"),
        [
            (name, f"{one.correlation:.2f}", one.known_percent, str(one.peaks), str(one.hits), str(one.false))
            for name, one in scores.items()
        ],
        [
            Figure(
                "Mean correlation",
                float(np.mean([one.correlation for one in every])),
                0.65 if leads == 3 else None,
            ),
            Figure("Activity known, % of the time", float(np.mean([one.known_percent for one in every])), 90),
            Figure(
                "Clear peaks found, %",
                100 * sum(one.hits for one in every) / max(sum(one.peaks for one in every), 1),
            ),
            Figure(
                "False detections an hour", sum(one.false for one in every) / sum(one.hours for one in every)
            ),
        ],
    )


def during_movement(folder: Path, model: Extractor) -> Table:
    """Files are named SUBJECT_ACTIVITY. A minute's movement between rests lasts as long as a contraction."""
    known, highest, found = defaultdict(list), defaultdict(list), defaultdict[str, int](int)
    for rest_path in sorted(folder.glob("*_rest.csv")):
        rest = open_recording(rest_path)
        resting = [rest.read()] * RESTS
        subject = rest_path.stem.partition("_")[0]
        paths = [path for path in sorted(folder.glob(f"{subject}_*.csv")) if path != rest_path]
        pieces = [*resting, *(piece for path in paths for piece in (open_recording(path).read(), *resting))]
        activity, contractions = uterine_activity(_joined(pieces), rest.info, model)
        ends_s = np.cumsum([len(piece) for piece in pieces]) / rest.info.rate_hz
        starts_s = np.r_[0, ends_s[:-1]]
        names = ["rest"] * len(pieces)
        names[RESTS :: RESTS + 1] = [path.stem.partition("_")[2] for path in paths]
        for name, start_s, stop_s in zip(names, starts_s, ends_s, strict=True):
            during = activity[round(start_s) : round(stop_s)]
            known[name].append(100 * np.mean(~np.isnan(during)))
            highest[name].append(np.nanmax(np.r_[during, 0]))
            found[name] += sum(start_s <= one.peak_s < stop_s for one in contractions)
    return Table(
        f"Uterine activity of wearers who move: {folder.name}",
        ("Activity", "Minutes", "Known %", "Highest activity", "Contractions"),
        [
            (name, str(len(shares)), float(np.mean(shares)), float(max(highest[name])), str(found[name]))
            for name, shares in known.items()
        ],
        [Figure("Contractions marked", sum(found.values()), most=0)],
    )


def _joined(pieces: list[Floats]) -> Floats:
    """End to end, each moved to the level of the one before, as a step would ring in the slow bands."""
    joined = pieces[:1]
    for piece in pieces[1:]:
        joined.append(piece - np.nanmedian(piece[:RATE_HZ]) + np.nanmedian(joined[-1][-RATE_HZ:]))
    return np.concatenate(joined)
