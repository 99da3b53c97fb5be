"""Raw samples to the band of a diagnostic ECG. The engine's own band starts too high for a T wave."""

import numpy as np

from edge.dsp.gaps import bridged
from edge.results import RATE_HZ
from firmware_bridge.blocks import MAINS_HZ, Floats

EDGES_HZ = (0.5, 0.9, 110.0, 140.0)  # the gain rises between the first two, and falls between the others
HUM_REACH_HZ = 2.0
HUM = 1.5  # times the highest line just below mains; a regular heart's harmonics are lines too
LOW_BAND_HZ, QRS_BAND_HZ = (1.0, 2.0), (8.0, 20.0)


def wide_band(raw: Floats, seconds: int) -> tuple[Floats, Floats]:
    """Leads × samples at `RATE_HZ`, with no shift of phase; the first and last two seconds are spoilt.

    Mains is taken out only where it stands above the spectrum, because a fixed notch rings about the QRS.
    Also gives each lead's power in `LOW_BAND_HZ`, in dB over the QRS's band, which shows a high-pass filter.
    """

    def bins(low_hz: float, high_hz: float) -> slice:
        return slice(round(low_hz * seconds), round(high_hz * seconds))

    raw, count, length = bridged(raw), raw.shape[1], seconds * RATE_HZ
    fade = np.sin(np.linspace(0, np.pi / 2, count // seconds)) ** 2
    level = np.subtract(raw, raw[:, : len(fade)].mean(axis=1, keepdims=True), out=np.empty(raw.shape, "f"))
    level -= level[:, -len(fade) :].mean(axis=1, keepdims=True) * np.linspace(0, 1, count, dtype=np.float32)
    level[:, : len(fade)] *= fade
    level[:, -len(fade) :] *= fade[::-1]
    spectrum = np.fft.rfft(level, norm="forward")[:, bins(0, EDGES_HZ[-1])]  # this norm stays in float32
    sizes = np.abs(spectrum).astype(float)
    for tone_hz in (*MAINS_HZ, *(2 * mains_hz for mains_hz in MAINS_HZ)):
        hum, below = (bins(at_hz - HUM_REACH_HZ, at_hz + HUM_REACH_HZ) for at_hz in (tone_hz, tone_hz - 5))
        spectrum[:, hum] *= sizes[:, hum] < HUM * sizes[:, below].max(axis=1, keepdims=True, initial=0)
    low, qrs = ((sizes[:, bins(*band)] ** 2).mean(axis=1) + 1e-60 for band in (LOW_BAND_HZ, QRS_BAND_HZ))
    gain = np.interp(np.arange(sizes.shape[1]) / seconds, EDGES_HZ, (0, 1, 1, 0)).astype(np.float32)
    return np.fft.irfft(spectrum * gain, length, norm="forward"), 10 * np.log10(low / qrs)
