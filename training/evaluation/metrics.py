"""The papers' measures of a waveform and of a rate. Sensitivity, PPV and F1 are in `edge.scoring`."""

import numpy as np

from firmware_bridge.blocks import Floats

SI_SNR_LIMIT_DB = 100.0  # keeps a mean over windows finite when one of them is perfect or silent


def prd(found: Floats, true: Floats) -> float:
    """The RMS difference in percent of the true signal: 0 is perfect, and 100 is no better than silence."""
    size = np.linalg.norm(true)
    return float(100 * np.linalg.norm(found - true) / size) if size else float("nan")


def pcc(found: Floats, true: Floats) -> float:
    """The correlation in percent, with no mean taken out (Orvas et al.); 0 if either is silent."""
    size = np.linalg.norm(found) * np.linalg.norm(true)
    return float(100 * (found @ true) / size) if size else 0.0


def pearson(found: Floats, true: Floats) -> float:
    """The correlation in percent about the means, which is what Basak et al. call PCC."""
    return pcc(found - found.mean(), true - true.mean())


def si_snr_db(found: Floats, true: Floats) -> float:
    """The part of `found` that is a multiple of `true`, over the rest (Shokouhmand and Tavassolian)."""
    explained = (pcc(found, true) / 100) ** 2
    floor = 10 ** (-SI_SNR_LIMIT_DB / 10)
    return float(10 * np.log10(max(explained, floor) / max(1 - explained, floor)))


def spectral_correlation(found: Floats, true: Floats, abdominal: Floats) -> float:
    """How like the true power spectrum the found one is, in percent (Basak et al.); 100 is perfect.

    The shortfall is divided by the likeness of `abdominal`, the input, which is one lead or leads × samples.
    So the figure has no lower bound, and is undefined when the input's spectrum is nothing like the truth.
    """
    target = _power_spectrum(true)
    given = pearson(_power_spectrum(abdominal), target)
    return 100 * (1 - (100 - pearson(_power_spectrum(found), target)) / given) if given > 0 else float("nan")


def _power_spectrum(signals: Floats) -> Floats:
    centred = np.atleast_2d(signals - signals.mean(axis=-1, keepdims=True))
    return np.mean(np.abs(np.fft.rfft(centred)) ** 2, axis=0)


def rate_error_bpm(found_s: Floats, reference_s: Floats) -> float:
    """The RMS error of the beat-to-beat rate, over the reference's intervals (Orvas et al.).

    Each is compared with the found interval around its middle, so missed and false beats count in full.
    """
    if len(found_s) < 2 or len(reference_s) < 2:
        return float("nan")
    middles_s = (reference_s[:-1] + reference_s[1:]) / 2
    around = np.clip(np.searchsorted(found_s, middles_s) - 1, 0, len(found_s) - 2)
    return float(np.sqrt(np.mean((60 / np.diff(found_s)[around] - 60 / np.diff(reference_s)) ** 2)))
