"""How well the mother is heard, and whether her rate may be shown."""

from edge.engine.beats import BeatSeries, bpm

AUDIBILITY_BEATS = (8, 4)
MATERNAL_BEATS = (3, 2)
MATERNAL_BACK, MATERNAL_AROUND = 3, 5  # the eleven intervals that must be steady, most of them past
MATERNAL_CONFIDENCE = 0.7
MATERNAL_STEADINESS = 0.15  # most of her intervals must be this close to their median
MIN_STEADY, STEADY_SHARE = 4, 0.67
MATERNAL_PAUSE = 2.5  # times her usual interval: beats were missed
MATERNAL_MIN_BPM = 38.0


def audibility(maternal: BeatSeries, number: int) -> float:
    """Her beats' confidence times their steadiness: peaks of noise match a template too, but keep no time."""
    intervals = sorted(maternal.intervals(number - MATERNAL_BACK, MATERNAL_AROUND))
    if not intervals:
        return 0.0
    steady = _steady(intervals, intervals[len(intervals) // 2])
    return maternal.confidence(number, *AUDIBILITY_BEATS) * steady / len(intervals)


def _steady(intervals: list[float], usual: float) -> int:
    return sum([abs(interval / usual - 1) < MATERNAL_STEADINESS for interval in intervals])


def maternal_rate(maternal: BeatSeries, number: int) -> float | None:
    """In bpm, if it can be trusted."""
    usual = maternal.median_interval(number)
    if usual is None or maternal.confidence(number, *MATERNAL_BEATS) < MATERNAL_CONFIDENCE:
        return None
    intervals = maternal.intervals(number - MATERNAL_BACK, MATERNAL_AROUND)
    steady = _steady(intervals, usual)
    if steady < MIN_STEADY or steady <= STEADY_SHARE * len(intervals):
        return None
    paused = (maternal.interval(number) or 0) > MATERNAL_PAUSE * usual
    return bpm(usual) if not paused and bpm(usual) >= MATERNAL_MIN_BPM else None
