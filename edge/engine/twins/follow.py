"""Every fetal heart. Each twin is followed in the signal with the other's beats subtracted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.engine.beats import BeatSeries, likely_positions
from edge.engine.combining.combiner import Combiner
from edge.engine.fetus import FetalFollower, FetalStep
from edge.engine.maternal.history import History, ReportSpan
from edge.engine.quality.findings import Twin
from edge.engine.timing import LOOK_AHEAD, STEP, WARM_UP, Pace
from edge.engine.tracking.identity import LOBES, Identity
from edge.engine.twins.search import find_twins
from edge.engine.twins.trains import Train, separate
from edge.models.extractor import WINDOW, Extractor
from edge.results import RATE_HZ, Notice

REOPENED = STEP + LOOK_AHEAD + STEP // 2  # the trains are worked out again this far back
MIN_LIKELY_BEATS = 10  # with fewer in the last ten seconds there is no first heart to look beside
MIN_TRIAL_STEPS = 3  # of the seven in a trial, in which each heart must have a rate
THOROUGH_SEARCHES = 2
LONGEST_REST = 30 * RATE_HZ  # searches are ever further apart, up to this
GIVEN_UP = 600 * RATE_HZ  # a second heart that is not heard for this long is no longer followed
SAME_BEATS = (
    0.8  # of the beats that had a rate before twins were found: with fewer, the trace was not this heart's
)


class Pair(NamedTuple):
    followers: list[FetalFollower]
    trains: list[Train]

    @property
    def hearts(self) -> list[Identity]:
        return [follower.identity for follower in self.followers if follower.identity]

    def follow(self, history: History, span: ReportSpan, maternal: BeatSeries) -> list[FetalStep]:
        twins = [Twin(heart, train.positions) for heart, train in zip(self.hearts, self.trains, strict=True)]
        return [
            follower.follow(other.identity.subtracted(history, other.positions), span, maternal, other)
            for follower, other in zip(self.followers, twins[::-1], strict=True)
        ]


class FetalHearts:
    def __init__(self, model: Extractor, leads: int, lap: Callable[[str], None]) -> None:
        self._new_follower = lambda: FetalFollower(model, leads, lap)
        self._scout = Combiner(model, leads)
        self.first = self._new_follower()
        self._pair: Pair | None = None
        self._searches = self._rests_until = 0

    def follow(self, history: History, span: ReportSpan, maternal: BeatSeries) -> list[FetalStep]:
        """One step for each heart."""
        pair = self._pair
        if pair and history.end - pair.hearts[1].heard_until < GIVEN_UP:
            pair.trains[:] = separate(history, pair.hearts, pair.trains, history.end - REOPENED)
            return pair.follow(history, span, maternal)
        self._pair = None
        step = self.first.follow(history, span, maternal)
        if Pace(history.end).looks_for_twin and history.end >= max(self._rests_until, WARM_UP):
            step.notices.extend(self._search(history, span, maternal))
        return [step]

    def _search(self, history: History, span: ReportSpan, maternal: BeatSeries) -> list[Notice]:
        likely, last = likely_positions(self.first.tracked), self.first.last
        if np.count_nonzero(likely >= history.end - WARM_UP) < MIN_LIKELY_BEATS:
            return []
        self._searches += 1
        regular = last.trusted and not last.irregular
        self._rests_until = history.end + min(self._searches**2 * STEP, LONGEST_REST if regular else WARM_UP)
        found = find_twins(
            history, likely.tolist(), regular, self._scout, self._searches <= THOROUGH_SEARCHES
        )
        if found is None:
            return []
        hearts, trains = found
        reliable = [
            peak.position
            for peak in self.first.tracked
            if peak.reliable and peak.position > history.end - WARM_UP
        ]
        shares = [_share_on(reliable, train.positions) for train in trains]
        if shares[1] > shares[0]:
            hearts, trains = hearts[::-1], trains[::-1]
        pair = Pair([self._new_follower(), self._new_follower()], trains)
        if not _passes_trial(pair, hearts, history, maternal):
            return []
        pair.followers[0].take_over(self.first)
        self._pair, self.first, self._searches = pair, pair.followers[0], 0
        notices = [Notice(span.stop / RATE_HZ, "two_hearts")]
        if max(shares) < SAME_BEATS:
            notices.append(
                Notice(span.stop / RATE_HZ, "heart_changed", "the beats so far were of two hearts")
            )
        return notices


def _passes_trial(pair: Pair, hearts: list[Identity], history: History, maternal: BeatSeries) -> bool:
    """Follows both through the last ten seconds. That also gives each a past of its own beats alone."""
    for follower, heart, train in zip(pair.followers, hearts, pair.trains, strict=True):
        follower.begin_with(heart, train.positions)
    done, rated = history.end - WARM_UP, np.zeros(2, dtype=int)
    for end in range(done + WINDOW, history.end + 1, STEP):
        earlier = history.until(end)
        pair.follow(earlier, ReportSpan.of(earlier, done, end - LOOK_AHEAD), maternal)
        done = end - LOOK_AHEAD
        rated += [follower.last.trusted for follower in pair.followers]
    return bool(rated.min() >= MIN_TRIAL_STEPS)


def _share_on(beats: list[float], train: list[float]) -> float:
    """Of the beats that fall on those of the train; 1 if there are none."""
    return float(np.mean(np.abs(np.subtract.outer(beats, train)).min(axis=1) <= LOBES)) if beats else 1.0
