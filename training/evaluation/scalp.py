"""The CycleGAN paper's table: the waveform beside the scalp lead, on the labour records that are held out."""

from pathlib import Path

import numpy as np

from edge.models.extractor import Extractor
from edge.results import RATE_HZ
from firmware_bridge.recordings import open_recording
from training.data.labour import labour_paths, load_scalp
from training.data.library import VALIDATION_GROUP
from training.evaluation.metrics import pearson, si_snr_db, spectral_correlation
from training.evaluation.scores import run
from training.evaluation.tables import Figure, Table

COLUMNS = ("Pearson %", "Spectral correlation %", "SI-SNR dB", "Drawn %")


def against_scalp(data: Path, model: Extractor) -> Table:
    """By the second, as in the paper, over the seconds that are drawn throughout.

    Which way up an abdominal lead lies is chance, so the whole waveform is turned the scalp lead's way. The
    spectral correlation is a median, since it has no lower bound.
    """
    rows = []
    for name, path in labour_paths(data).items():
        if name in VALIDATION_GROUP:
            outcome = run(open_recording(path), model)
            signals = np.nan_to_num(
                [outcome.fetal, load_scalp(path)[: len(outcome.fetal)], outcome.abdominal]
            )
            signals[0] *= np.sign(signals[0] @ signals[1])
            seconds = (
                signals[:, : signals.shape[1] // RATE_HZ * RATE_HZ].reshape(3, -1, RATE_HZ).swapaxes(0, 1)
            )
            rows.append((name, *_scores([second for second in seconds if second[0].all()], len(seconds))))
    means = np.mean([row[1:] for row in rows], axis=0).tolist() if rows else []
    figures = [Figure(*pair) for pair in zip(COLUMNS, means, strict=False)]
    return Table("Waveform against the scalp lead", ("Record", *COLUMNS), [*rows], figures)


def _scores(drawn: list[np.ndarray], seconds: int) -> list[float]:
    if not drawn:
        return [np.nan, np.nan, np.nan, 0.0]
    each = np.array([(pearson(*x[:2]), spectral_correlation(*x), si_snr_db(*x[:2])) for x in drawn])
    return [each[:, 0].mean(), float(np.nanmedian(each[:, 1])), each[:, 2].mean(), 100 * len(drawn) / seconds]
