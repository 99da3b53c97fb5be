"""The search for a second fetal heart in what the first leaves. It is cheap unless the model hears one."""

from dataclasses import replace

import numpy as np

from edge.dsp.arrays import lay, middle
from edge.engine.beats import bpm
from edge.engine.combining.combiner import Combiner
from edge.engine.maternal.history import History
from edge.engine.quality.coupling import COMPARED_BEATS, LOCKED_SPREAD, delay_spread
from edge.engine.timing import STEP, WARM_UP
from edge.engine.tracking.identity import MIN_RECURRENCE, Identity, mean_beat
from edge.engine.twins.trains import BEAT_GAIN, Train, best_train, clarity, separate
from edge.models.extractor import WINDOW

PROMISING = 0.4  # the model's confidence in beats of what is left
MIN_SEED_BEATS = 4
REGULAR_CHANGE, REGULAR_COVER = (
    0.08,
    0.55,
)  # intervals this near their median must cover this much of the time
MIN_TWIN_CLARITY = 2.5  # standard deviations: a template that is fitted to noise reaches about 2
_BLANK = 0.7 * np.hanning(41)


def find_twins(
    history: History, tracked: list[float], regular: bool, scout: Combiner, thorough: bool
) -> tuple[list[Identity], list[Train]] | None:
    """Two steady trains of beats that are tied neither to each other nor to the mother, or None.

    Unless the `tracked` beats are `regular` they may be a mixture of both hearts', and are sorted out first.
    """
    start = history.end - WARM_UP
    train = Train([position for position in tracked if position >= start])
    first = _heart(history, train)
    if first and not regular:
        train = best_train(first.matched(history, history.white[:, -WARM_UP:]), start, BEAT_GAIN, [])
        first = _heart(history, train)
    if first is None:
        return None
    rest = first.subtracted(history, train.positions)
    confidence, seeds = scout.scout(_blanked(rest, train.positions), thorough)
    second = _heart(rest, Train(seeds.tolist())) if confidence >= PROMISING else None
    if second is None or np.divide(*second.recurrence(rest, history.end - WINDOW)) < MIN_RECURRENCE:
        return None
    if _is_locked(seeds.tolist(), train.positions):  # mostly, the model hears what is left of the first heart
        return None
    for _ in range(2):
        if not (first and second):
            return None
        trains = separate(history, [first, second], [Train([]), Train([])], start)
        views = (
            second.subtracted(history, trains[1].positions),
            first.subtracted(history, trains[0].positions),
        )
        first, second = map(_heart, views, trains)
    if not (first and second and all(map(_is_regular, trains))):
        return None
    pairs = (
        (trains[0].positions, trains[1].positions),
        *((train.positions, history.maternal) for train in trains),
    )
    if any(_is_locked(*pair) for pair in pairs):
        return None
    clarities = [
        clarity(heart.matched(view, view.white)) for heart, view in zip((first, second), views, strict=True)
    ]
    return ([first, second], trains) if min(clarities) >= MIN_TWIN_CLARITY else None


def _blanked(history: History, positions: list[float]) -> History:
    """A QRS never cancels fully, and the model would prefer its leftovers to a faint twin."""
    shares = np.ones(history.residual.shape[1], dtype=np.float32)
    centres = np.rint(np.array(positions) - history.origin).astype(int)
    lay(shares, np.broadcast_to(-_BLANK, (len(centres), len(_BLANK))), centres, len(_BLANK) // 2)
    return replace(history, residual=history.residual * shares)


def _heart(history: History, train: Train) -> Identity | None:
    if len(train.positions) < MIN_SEED_BEATS:
        return None
    rate_bpm = bpm(float(middle(np.diff(train.positions))))
    return Identity(
        mean_beat(history, train.positions), rate_bpm, history.end - WARM_UP, 5 * STEP, len(train.positions)
    )


def _is_regular(train: Train) -> bool:
    intervals = np.diff(train.positions)
    near = np.abs(np.log(intervals[1:] / intervals[:-1])) < REGULAR_CHANGE
    return bool(intervals[1:][near].sum() > REGULAR_COVER * WARM_UP)


def _is_locked(beats: list[float], others: list[float]) -> bool:
    """In either half of the beats, as an ectopic rhythm or the leftovers of a heart are."""
    return min(delay_spread(part, others) for part in (beats[:COMPARED_BEATS], beats)) <= LOCKED_SPREAD
