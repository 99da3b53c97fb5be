"""Step 6: whether a rate may be shown. A missing rate is an inconvenience; a wrong rate is a danger."""

from dataclasses import dataclass

from edge.engine.lock import is_locked
from edge.engine.pulse import Pulse, bpm
from edge.engine.quality import Clues, gather_clues, mean_confidence, quality

MIN_QUALITY = 0.95
STILL_BEATING = 0.2  # the confidence that the beats to come must have, or the heart may have stopped
CONVINCING = 0.5  # below this confidence, a lock is only the tracker finding nothing better
MATERNAL_CONFIDENCE = 0.7
MATERNAL_STEADINESS = 0.15  # most of her intervals must be this close to their median


@dataclass(frozen=True)
class Verdict:
    """On one interval between fetal beats."""

    bpm: float | None = None
    """As tracked, trusted or not."""
    quality: float = 0.0
    locked: bool = False
    clues: Clues | None = None

    @property
    def trusted(self) -> bool:
        return self.quality >= MIN_QUALITY


def judge_fetal(fetal: Pulse, maternal: Pulse, closing: int) -> Verdict:
    usual = fetal.usual_interval(closing)
    if usual is None:
        return Verdict()
    clues = gather_clues(fetal, closing, usual)
    # Early in a stream there are too few beats behind to show a lock, so those ahead stand in.
    if is_locked(fetal.around(closing, 22, max(3, 12 - closing)), maternal.ticks):
        return Verdict(bpm(usual), locked=clues.wide > CONVINCING)
    if mean_confidence(fetal.around(closing, 0, 3)) < STILL_BEATING:
        return Verdict(bpm(usual))
    return Verdict(bpm(usual), quality(clues), clues=clues)


def judge_maternal(maternal: Pulse, closing: int) -> float | None:
    """Her rate, if it can be trusted."""
    usual = maternal.usual_interval(closing)
    if usual is None or mean_confidence(maternal.around(closing, 3, 2)) < MATERNAL_CONFIDENCE:
        return None
    intervals = maternal.intervals(closing)
    steady = sum(abs(interval / usual - 1) < MATERNAL_STEADINESS for interval in intervals)
    spans_a_pause = (maternal.interval(closing) or 0) > 2.5 * usual
    return bpm(usual) if 2 * steady > len(intervals) and not spans_a_pause else None
