"""Step 6: whether a rate may be shown. A missing rate is an inconvenience; a wrong rate is a danger."""

from dataclasses import dataclass

from edge.engine.beats import BeatSeries, about, bpm
from edge.engine.quality.coupling import LOCKED_SLIP, slip
from edge.engine.quality.sqi import SqiFeatures, quality, sqi_features

MIN_QUALITY = 0.93  # any higher, and a simulated deceleration is hidden too much of the time
LOCK_SPAN = (22, 3)  # fetal beats before and after the moment: ten of hers even at double her rate
FIRST_BEATS = 12  # early in a stream too few beats lie behind to show a lock, so those ahead stand in
BEATS_AHEAD = 3
STILL_BEATING = 0.25  # the confidence that those must have, or the heart may have stopped
MIN_PAIRED = 0.15  # most intervals must end on beats that were seen, not placed by rhythm
MOTHER_SPAN = (8, 4)
MOTHER_HEARD = 0.33  # unless her beats are known this well, nothing shows that these are not hers
CONVINCING = 0.5  # below this confidence, a lock is only the tracker finding nothing better
MATERNAL_SPAN = (3, 2)
MATERNAL_BACK, MATERNAL_AROUND = 3, 5  # the eleven intervals that must be steady, most of them past
MATERNAL_CONFIDENCE = 0.7
MATERNAL_STEADINESS = 0.15  # most of her intervals must be this close to their median
MIN_STEADY, STEADY_SHARE = 4, 0.67
MATERNAL_PAUSE = 2.5  # times her usual interval: beats were missed
MATERNAL_MIN_BPM = 38.0


@dataclass(frozen=True)
class RateDecision:
    """On one interval between fetal beats."""

    bpm: float | None = None
    """As tracked, trusted or not."""
    quality: float = 0.0
    locked: bool = False
    """The beats are convincing, but may be the mother's."""
    features: SqiFeatures | None = None
    """What the quality was worked out from; None where a rule set it to zero."""

    @property
    def trusted(self) -> bool:
        return self.quality >= MIN_QUALITY


def gate_fetal(fetal: BeatSeries, maternal: BeatSeries, closing: int) -> RateDecision:
    usual = fetal.usual_interval(closing)
    if usual is None:
        return RateDecision()
    before, after = LOCK_SPAN
    slipping = slip(
        fetal.positions[about(closing, before, max(after, FIRST_BEATS - closing))], maternal.positions
    )
    mother = _heard(maternal, maternal.closing(fetal.positions[closing]))
    features = sqi_features(fetal, closing, usual, slipping, mother)
    if slipping <= LOCKED_SLIP or mother < MOTHER_HEARD:
        return RateDecision(bpm(usual), locked=features.wide > CONVINCING)
    if fetal.confidence(closing, 0, BEATS_AHEAD) < STILL_BEATING or features.paired < MIN_PAIRED:
        return RateDecision(bpm(usual))
    return RateDecision(bpm(usual), quality(features), features=features)


def _heard(maternal: BeatSeries, closing: int) -> float:
    """Her beats' confidence times their steadiness: peaks of noise match a template too, but keep no time."""
    intervals = sorted(maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND))
    if not intervals:
        return 0.0
    steady = _steady(intervals, intervals[len(intervals) // 2])
    return maternal.confidence(closing, *MOTHER_SPAN) * steady / len(intervals)


def _steady(intervals: list[float], usual: float) -> int:
    return sum([abs(interval / usual - 1) < MATERNAL_STEADINESS for interval in intervals])


def gate_maternal(maternal: BeatSeries, closing: int) -> float | None:
    """Her rate, if it can be trusted."""
    usual = maternal.usual_interval(closing)
    if usual is None or maternal.confidence(closing, *MATERNAL_SPAN) < MATERNAL_CONFIDENCE:
        return None
    intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND)
    steady = _steady(intervals, usual)
    if steady < MIN_STEADY or steady <= STEADY_SHARE * len(intervals):
        return None
    paused = (maternal.interval(closing) or 0) > MATERNAL_PAUSE * usual
    return bpm(usual) if not paused and bpm(usual) >= MATERNAL_MIN_BPM else None
