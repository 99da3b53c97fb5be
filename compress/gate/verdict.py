"""The gate's limits, and the ways in which a model falls short of them."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from compress.gate.signals import ABNORMAL, BELTS, NO_FETUS, PLAIN, REAL, WEAK
from compress.verify import Scores
from firmware_bridge.blocks import Floats

Card = dict[str, Scores]
"""One model's scores, by the name of the signals."""

MAX_DROP = 1.0  # points of F1
SHOWN_PER_F1 = 3  # the time shown moves about this many times as much
MAX_MORE_WRONG = 0.5  # percent of the time
CONFIDENCE = 0.975  # that a loss is beyond its margin: rounding alone can win or lose a whole faint scene

FLOORS = {PLAIN: (90, 40), WEAK: (73, 0), ABNORMAL: (80, 5), BELTS: (80, 30)}
"""F1, and percent of the time shown. On weak signals a detector with no network has an F1 of 64."""
MAX_WRONG, MAX_WITHOUT_FETUS = 2.0, 1.0  # percent of the time, on the gate's own harsh scenes

_OWN = (*FLOORS, NO_FETUS, REAL)


def faults(card: Card, source: Card | None = None, max_drop: float = MAX_DROP) -> list[str]:
    """Each way in which a model misses a fixed limit, or is worse than the model that it was made from.

    Raising `max_drop` lowers the floors as well, since a weak model is only an inconvenience. It does not
    move the limits on wrong rates.
    """
    found = []
    for name, scores in card.items():
        worse = _worse(name, scores, source[name], max_drop) if source else ()
        found += [f"{name}: {fault}" for fault in (*_beyond_limits(name, scores, max_drop), *worse)]
    return found


def _beyond_limits(name: str, scores: Scores, max_drop: float) -> Iterator[str]:
    if name in FLOORS:
        f1, shown = FLOORS[name]
        waived = max(max_drop - MAX_DROP, 0)
        if scores.f1 < (floor := f1 - waived):
            yield f"F1 is {scores.f1:.1f}, under the floor of {floor:g}"
        if scores.shown < (floor := shown - SHOWN_PER_F1 * waived):
            yield f"a rate is shown {scores.shown:.1f} % of the time, under the floor of {floor:g}"
    # A user's reference beats may be wrong themselves, so her recordings only compare two models.
    limit = MAX_WITHOUT_FETUS if name == NO_FETUS else MAX_WRONG
    if name in _OWN and scores.wrong_of_time > limit:
        yield f"{_wrong(name)} is shown {scores.wrong_of_time:.1f} % of the time, over the limit of {limit:g}"


def _worse(name: str, now: Scores, then: Scores, max_drop: float) -> Iterator[str]:
    def beyond(losses: Floats, margin: float) -> bool:
        if name not in _OWN:
            return bool(losses.mean() > margin)
        if len(losses) < 2:
            return False
        return bool(losses.mean() > margin + stats.t.ppf(CONFIDENCE, len(losses) - 1) * stats.sem(losses))

    percent = 100 / np.maximum(now.rows.mean(), 1)
    if name != NO_FETUS:
        if beyond(then.f1s - now.f1s, max_drop):
            yield f"F1 falls from {then.f1:.1f} to {now.f1:.1f}"
        if beyond(percent * (then.shown_rows - now.shown_rows), SHOWN_PER_F1 * max_drop):
            yield f"the time shown falls from {then.shown:.1f} to {now.shown:.1f} %"
    if beyond(percent * (now.wrong_rows - then.wrong_rows), MAX_MORE_WRONG):
        yield f"the time with {_wrong(name)} rises from {then.wrong_of_time:.1f} to {now.wrong_of_time:.1f} %"


def _wrong(name: str) -> str:
    return "a fetal rate" if name == NO_FETUS else "a wrong rate"
