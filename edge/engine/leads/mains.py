"""The size of the mains hum, measured before the filter takes it out."""

from functools import lru_cache

import numpy as np

from firmware_bridge.blocks import MAINS_HZ, Floats

# Short enough for mains that is 0.5 Hz off, or a converter's clock that is 1 % off, to lose under 5 %.
PIECE_S = 0.5
MAX_MISSING = 0.1  # of a piece


@lru_cache(maxsize=2)
def _tones(rate_hz: float) -> Floats:
    """Samples × (cosine, sine) for each mains frequency, scaled so that the pair's length is an RMS."""
    count = round(PIECE_S * rate_hz)
    angles = 2 * np.pi / rate_hz * np.outer(np.arange(count), MAINS_HZ)
    window = np.hanning(count)[:, None]
    tones: Floats = np.hstack([np.cos(angles), np.sin(angles)]) * window * (np.sqrt(2) / window.sum())
    return tones - window * tones.sum(axis=0) / window.sum()  # an offset may be 100,000 times the hum


def mains_rms(raw: Floats, rate_hz: float) -> Floats:
    """For each of leads × samples; NaN for a lead with too little signal."""
    tones = _tones(rate_hz)
    pieces = raw[:, : raw.shape[1] // len(tones) * len(tones)].reshape(len(raw), -1, len(tones))
    parts = pieces @ tones
    if np.isnan(parts).any():
        known = ~np.isnan(pieces)
        counts = known.sum(axis=2, keepdims=True)
        means = np.where(known, pieces, 0).sum(axis=2, keepdims=True) / np.maximum(counts, 1)
        shares = np.where(counts >= (1 - MAX_MISSING) * len(tones), counts / len(tones), np.nan)
        parts = np.where(known, pieces - means, 0) @ tones / shares
    sizes = np.hypot(parts[..., : len(MAINS_HZ)], parts[..., len(MAINS_HZ) :])
    # The median over the pieces passes over those with a maternal QRS, which has some power here too.
    sizes.sort(axis=1)
    middles = np.count_nonzero(~np.isnan(sizes[..., 0]), axis=1) // 2
    return sizes[np.arange(len(raw)), middles].max(axis=1)
