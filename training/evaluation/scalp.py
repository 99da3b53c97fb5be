"""The CycleGAN paper's table: the waveform beside the scalp lead, on the labour records that are held out."""

from pathlib import Path

import numpy as np

from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import open_recording
from training.data.labour import labour_paths, load_scalp
from training.data.library import VALIDATION_GROUP
from training.evaluation.metrics import pearson, si_snr_db, spectral_correlation
from training.evaluation.scores import run
from training.evaluation.tables import Figure, Table

COLUMNS = ("Pearson %", "Spectral correlation %", "SI-SNR dB", "Drawn %")


def against_scalp(data: Path, model: Extractor) -> Table:
    """By the second, as in the paper, over the seconds in which a waveform is drawn.

    Which way up an abdominal lead lies is chance, so the whole waveform is turned the scalp lead's way. The
    spectral correlation is a median, since it has no lower bound.
    """
    paths = labour_paths(data)
    scores = {name: _scores(_seconds(paths[name], model)) for name in VALIDATION_GROUP if name in paths}
    figures = [
        Figure(name, float(np.mean(values))) for name, *values in zip(COLUMNS, *scores.values(), strict=True)
    ]
    rows: list[tuple[str | float, ...]] = [(name, *values) for name, values in scores.items()]
    return Table("Waveform against the scalp lead", ("Record", *COLUMNS), rows, figures)


def _seconds(path: Path, model: Extractor) -> Floats:
    """Seconds × (found, scalp, abdominal) × samples."""
    output, scalp = run(open_recording(path), model), load_scalp(path)
    length = min(len(scalp), len(output.fetal)) // RATE_HZ * RATE_HZ
    signals = np.nan_to_num([signal[:length] for signal in (output.fetal, scalp, output.abdominal)])
    signals[0] *= np.sign(signals[0] @ signals[1])
    return signals.reshape(len(signals), -1, RATE_HZ).swapaxes(0, 1)


def _scores(seconds: Floats) -> list[float]:
    drawn = seconds[seconds[:, 0].any(axis=1)]
    if not len(drawn):
        return [np.nan, np.nan, np.nan, 0.0]
    each = np.array([(pearson(*x[:2]), spectral_correlation(*x), si_snr_db(*x[:2])) for x in drawn])
    return [
        each[:, 0].mean(),
        float(np.nanmedian(each[:, 1])),
        each[:, 2].mean(),
        100 * len(drawn) / len(seconds),
    ]
