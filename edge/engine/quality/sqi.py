"""The signal quality index: the chance that the tracked rate is right, from the beats around it.

It is a perceptron with one hidden layer, since what is suspicious depends on the rhythm: uneven intervals are
an error among faint beats, and the truth among clear ones. `python -m training calibrate --fit` writes its
weights.
"""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge.engine.beats import AROUND, BeatSeries, about, bpm
from edge.engine.quality.coupling import FREE_SPREAD
from edge.engine.quality.guard import PERIODS, SignalCheck
from edge.engine.quality.rhythm import MEAN_AHEAD, RateEstimate
from edge.results import USUAL_BPM

NEAR_BEATS, WIDE_BEATS, LASTING_BEATS = (2, 2), (6, 3), (17, 3)  # before and after the interval
JITTER_INTERVALS = 7  # on either side
JITTER_BACK = 4  # intervals by which that span is moved back, since few lie ahead
NEAR_REPEATS = 6  # the latest changes from one period to the next, which lie around the interval
MAX_SCATTER = 0.3  # in log ratio; more says no more
SCATTER_UNIT = 0.004  # differences are taken on a logarithmic scale from about here
FEW_BEATS, UNKNOWN = 14, 0.5  # a shorter series, as at the start, is made up with beats of this confidence
MAX_STEP = 0.7  # in log ratio: a doubling
EARLIER = 7  # intervals back to the rate from which a step is measured
MAX_BREAKS = 8
WEIGHTS_FILE = Path(__file__).with_name("sqi.json")


class Acquaintance(NamedTuple):
    """How the beats compare with the heart that last had a rate. The defaults are for none."""

    familiarity: float = 0.0
    """How long that heart was heard, and how lately."""
    unlike: float = 1.0
    """The energy by which the latest beats differ from its beat, as a share."""
    size: float = 0.0
    """Of the nine beats around the interval, as a share of its beat's."""
    weakest: float = 0.0
    """The least of the nearest four."""
    after_stop: float = 0.0
    """1 if its beats have seemed to end since it had that rate."""


class SqiFeatures(NamedTuple):
    near: float
    """Mean confidence of the four beats around the interval."""
    wide: float
    """Of the nine."""
    lasting: float
    """Of the last twenty. Noise can look like a heart for three seconds, but seldom for nine."""
    weakest: float
    """The lowest of the nine."""
    unsure: float
    """The root mean square, over the twenty, of what their confidence lacks."""
    paired: float
    """The median, over five intervals, of the less confident of their two beats. Low when doubling."""
    passed_over: float
    """Beats that the model marks and the tracker leaves out, for each that it takes."""
    correlation: float
    """Of the nine beats with the template."""
    lasting_correlation: float
    scatter: float
    """How far five intervals lie from their median."""
    jitter: float
    """How much each interval usually differs from the one before."""
    worst_jitter: float
    pattern_jitter: float
    """The same from the one a period before, for the best period: low in bigeminy and in block."""
    usual_pattern_jitter: float
    near_pattern_jitter: float
    """Its median, which one error leaves alone; and its worst in the nearest intervals."""
    unevenness: float
    """How far the rate is from the mean of the 4 s around it."""
    irregular: float
    clear_breaks: float
    doubtful_breaks: float
    coupling: float
    """From 0, drifting freely against the mother, to 1, in step with her."""
    slow: float
    fast: float
    """How far the rate is from a usual one, as a log ratio; as is `slow`."""
    step: float
    """How far it is from the rate some seconds before."""
    maternal: float
    """How well the mother is heard. If she is not, the one heart that is may be hers."""
    familiarity: float
    """This and the next four are the `Acquaintance`."""
    unlike: float
    known_size: float
    known_weakest: float
    after_stop: float
    noise: float
    """This and the rest are from the `SignalCheck`."""
    between: float
    between_latest: float
    between_pauses: float
    leftover: float
    leftover_pauses: float
    weakest_phase: float
    least_sure_phase: float
    pauses: float
    weakest_latest: float
    spread: float
    empty: float
    under_maternal: float
    surplus: float
    shortfall: float
    flicker: float


FEATURE_NAMES = SqiFeatures._fields


def sqi_features(
    series: BeatSeries,
    number: int,
    rate: RateEstimate,
    check: SignalCheck,
    passed_over: float,
    delay_spread: float,
    maternal: float,
    acquaintance: Acquaintance,
) -> SqiFeatures:
    wide, lasting = (series.peaks[about(number, *span)] for span in (WIDE_BEATS, LASTING_BEATS))
    five = [math.log(interval) for interval in series.intervals(number)]
    median = _median(five)
    longer = [math.log(interval) for interval in series.intervals(number - JITTER_BACK, JITTER_INTERVALS)]
    changes = [
        [abs(after - before) for before, after in zip(longer, longer[period:], strict=False)]
        for period in (1, *PERIODS)
    ]
    patterns = [some for some in changes if len(some) > AROUND] or [[MAX_SCATTER]]
    repeats = min(patterns, key=_median)
    earlier = series.median_interval(number - EARLIER)
    oddness = math.log(rate.bpm / USUAL_BPM)
    return SqiFeatures(
        series.confidence(number, *NEAR_BEATS),
        series.confidence(number, *WIDE_BEATS),
        UNKNOWN + sum([peak.confidence - UNKNOWN for peak in lasting]) / max(len(lasting), FEW_BEATS),
        min([peak.confidence for peak in wide]),
        math.sqrt(sum([(1 - peak.confidence) ** 2 for peak in lasting]) / len(lasting)),
        _median(list(map(min, pairwise(series.confidences[about(number, AROUND + 1, AROUND + 1)])))),
        passed_over,
        sum([peak.correlation for peak in wide]) / len(wide),
        sum([peak.correlation for peak in lasting]) / len(lasting),
        _scaled(_median([abs(interval - median) for interval in five])),
        _scaled(_median(changes[0])),
        _scaled(max(changes[0])),
        _scaled(min([sum(some) / len(some) for some in patterns])),
        _scaled(_median(repeats)),
        _scaled(max(repeats[-NEAR_REPEATS:])),
        min(abs(math.log(rate.bpm / _mean_bpm(series, number))), MAX_SCATTER) / MAX_SCATTER,
        float(rate.irregular),
        min(rate.clear_breaks / MAX_BREAKS, 1.0),
        min(rate.doubtful_breaks / MAX_BREAKS, 1.0),
        1 - delay_spread / FREE_SPREAD,
        max(-oddness, 0.0),
        max(oddness, 0.0),
        min(abs(math.log(earlier) - median), MAX_STEP) if earlier else 0.0,
        maternal,
        *acquaintance,
        *check[:-1],
    )


def _mean_bpm(series: BeatSeries, number: int) -> float:
    now = (series.positions[number - 1] + series.positions[number]) / 2
    first = max(series.next_beat(now - MEAN_AHEAD) - 1, 0)
    last = min(series.next_beat(now + MEAN_AHEAD), len(series.peaks) - 1)
    return bpm((series.positions[last] - series.positions[first]) / (last - first))


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


def _scaled(log_ratio: float) -> float:
    return math.log1p(min(log_ratio, MAX_SCATTER) / SCATTER_UNIT) / math.log1p(MAX_SCATTER / SCATTER_UNIT)


class Perceptron(NamedTuple):
    hidden: np.ndarray
    """Features × units, and a last row of biases."""
    output: np.ndarray
    """One weight for each unit, and a last bias."""

    @classmethod
    def read(cls, path: Path) -> "Perceptron":
        stored = json.loads(path.read_text(encoding="utf-8"))
        rows = [stored["hidden"][name] for name in (*FEATURE_NAMES, "bias")]
        return cls(np.array(rows), np.array(stored["output"]))

    def write(self, path: Path) -> None:
        rows = zip((*FEATURE_NAMES, "bias"), self.hidden.round(4).tolist(), strict=True)
        hidden = ",\n".join(f'"{name}": {row}' for name, row in rows)
        text = f'{{"format": 1, "hidden": {{\n{hidden}\n}}, "output": {self.output.round(4).tolist()}}}\n'
        path.write_text(text, encoding="utf-8")

    def log_odds(self, features: SqiFeatures | np.ndarray) -> np.ndarray:
        """For one set of features, or rows of them. The model's `Calibration` makes it a quality."""
        units = np.tanh(np.dot(features, self.hidden[:-1]) + self.hidden[-1])
        return units @ self.output[:-1] + self.output[-1]


SQI = Perceptron.read(WEIGHTS_FILE)
