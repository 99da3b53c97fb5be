"""A real fetal beat moved to new times: a recording that is real in all but its rhythm.

No public recording of a fetal tachyarrhythmia or block has reference beats, so these stand in for them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import detrend
from scipy.signal.windows import tukey

from edge.dsp.arrays import cut, lay
from firmware_bridge.blocks import Floats, Indices

HALF_BEAT_S = 0.08
TAPER_SHARE = 0.4  # the share of the beat that fades in or out


@dataclass(frozen=True)
class Donor:
    emptied: Floats
    """Samples × leads with the fetal beats taken out: a pregnant abdomen with no fetal heartbeat."""
    beat: Floats
    """Leads × samples: the median fetal beat, centred."""
    rate_hz: float

    @classmethod
    def of(cls, samples: Floats, rate_hz: float, beats_s: Floats) -> "Donor":
        half = round(HALF_BEAT_S * rate_hz)
        pieces = cut(samples.T, _indices(beats_s, rate_hz), half, half + 1)
        whole = pieces[np.isfinite(pieces).all(axis=(1, 2))]
        median = np.median(detrend(whole), axis=0)
        ends = np.linspace(
            median[:, : half // 4].mean(axis=1), median[:, -half // 4 :].mean(axis=1), 2 * half + 1
        )
        beat = (median - ends.T) * tukey(2 * half + 1, TAPER_SHARE)
        return cls(with_beats(samples, -beat, beats_s, rate_hz), beat, rate_hz)

    @property
    def duration_s(self) -> float:
        return len(self.emptied) / self.rate_hz

    def lasting(self, duration_s: float) -> "Donor":
        """With the emptied record cut short, or repeated."""
        return replace(
            self, emptied=self.emptied[np.arange(round(duration_s * self.rate_hz)) % len(self.emptied)]
        )

    def beating_at(self, beats_s: Floats) -> Floats:
        return with_beats(self.emptied, self.beat, beats_s, self.rate_hz)


def with_beats(samples: Floats, beat: Floats, beats_s: Floats, rate_hz: float) -> Floats:
    """Samples × leads, plus a centred beat of leads × samples at each time."""
    leads = samples.T.astype(float)
    pieces = np.broadcast_to(beat, (len(beats_s), *beat.shape))
    lay(leads, pieces, _indices(beats_s, rate_hz), beat.shape[1] // 2)
    return leads.T


def _indices(times_s: Floats, rate_hz: float) -> Indices:
    return np.round(times_s * rate_hz).astype(int)
