"""A run's beats, rates and averages as a reader has corrected them. The tables themselves never change."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise
from operator import attrgetter
from statistics import mean, median
from typing import Any

from boards.errors import FecgError
from edge.morphology import Marks, Morphology
from edge.results import Beat, Rate, Reason
from edge.runs.corrections import STRIKES, Correction

STRUCK_OUT = "struck_out"
"""The `Rate.rule` of a row in a stretch that a reader struck out."""
SAME_BEAT_S = 0.05  # a new analysis may place a beat this far from where the reader saw it
SHORTEST_S, LONGEST_S = 0.15, 3.0  # of an interval: a beat that is placed takes the place of any nearer one
AROUND = 2  # intervals on either side that go into a rate, as in the engine
UNEVEN = 0.2  # where two of those are this far from their median, the rate is their mean
MAX_STRUCK_SHARE = 0.1  # of a long average's time; with more it is no longer the fetus's

Span = tuple[float, float]


def spans(corrections: Iterable[Correction], kinds: Sequence[str]) -> list[Span]:
    """The stretches of those kinds, in order, and joined where they overlap."""
    joined: list[Span] = []
    for start_s, stop_s in sorted((one.start_s, one.stop_s) for one in corrections if one.kind in kinds):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(stop_s, joined[-1][1])
        else:
            joined.append((start_s, stop_s))
    return joined


def checked_spans(corrections: Sequence[Correction]) -> list[Span]:
    """What was checked, without what was struck out."""
    edges = [-math.inf, *chain.from_iterable(spans(corrections, STRIKES)), math.inf]
    parts = (
        (max(start_s, low_s), min(stop_s, high_s))
        for start_s, stop_s in spans(corrections, ["checked"])
        for low_s, high_s in zip(edges[::2], edges[1::2], strict=True)
    )
    return [(start_s, stop_s) for start_s, stop_s in parts if start_s < stop_s]


class CorrectedHeart:
    """One fetal heart. Rates are worked out anew only next to a beat that has changed."""

    def __init__(self, measured: Iterable[Beat], corrections: Sequence[Correction]) -> None:
        before = [beat for beat in measured if beat.heart == "fetal"]
        self._strikes = [one for one in corrections if one.kind in STRIKES]
        self._struck = spans(corrections, STRIKES)
        beats = list(before)
        for one in corrections:
            _edit(beats, one)
        self.beats = list(self._with_intervals(beats, before))
        self._times_s = [beat.time_s for beat in self.beats]
        self._changed_s = sorted(_reliable_s(before) ^ _reliable_s(self.beats))

    def rate(self, row: Rate) -> Rate:
        time_s = row.time_s
        if self._meets_strike(time_s, time_s):
            hers = any(one.kind == "mother" and one.start_s <= time_s <= one.stop_s for one in self._strikes)
            reason = Reason.MATERNAL_PULSE if hers else Reason.POOR_CONTACT
            return replace(row, fetal_bpm=None, reason=reason, irregular=False, rule=STRUCK_OUT)
        ending = bisect_right(self._times_s, time_s)  # the beat that ends this row's interval
        near = self.beats[max(0, ending - AROUND - 1) : ending + AROUND + 1]
        first_s, last_s = (near[0].time_s, near[-1].time_s) if near else (time_s, time_s)
        if not 0 < ending < len(self.beats):
            first_s, last_s = min(first_s, time_s - LONGEST_S), max(last_s, time_s + LONGEST_S)
        if bisect_left(self._changed_s, first_s) == bisect_right(self._changed_s, last_s):
            return row
        intervals_s = [beat.interval_s for beat in near if beat.interval_s][-2 * AROUND - 1 :]
        if ending == len(self.beats) or not self.beats[ending].interval_s or len(intervals_s) <= AROUND:
            return replace(row, fetal_bpm=None, reason=row.reason or Reason.UNCERTAIN_BEATS, irregular=False)
        middle_s = median(intervals_s)
        uneven = row.irregular or sum(abs(one / middle_s - 1) > UNEVEN for one in intervals_s) >= AROUND
        # An even number, so that a long and a short interval count alike in bigeminy.
        bpm = round(60 / (mean(intervals_s[len(intervals_s) % 2 :]) if uneven else middle_s), 2)
        return replace(row, fetal_bpm=bpm, reason=None, irregular=uneven, rule=None)

    def _meets_strike(self, start_s: float, stop_s: float) -> bool:
        place = bisect_left(self._struck, start_s, key=lambda span: span[1])
        return place < len(self._struck) and self._struck[place][0] <= stop_s

    def _with_intervals(self, beats: list[Beat], before: list[Beat]) -> Iterator[Beat]:
        """Two beats that were reliable neighbours keep the interval, or the gap, that was measured."""
        measured = {
            (a.time_s, b.time_s): b.interval_s for a, b in pairwise(before) if a.reliable and b.reliable
        }
        last: Beat | None = None
        for beat in beats:
            reliable, interval_s = beat.reliable and not self._meets_strike(beat.time_s, beat.time_s), None
            if last and last.reliable and reliable and not self._meets_strike(last.time_s, beat.time_s):
                length_s = round(beat.time_s - last.time_s, 4)
                possible_s = length_s if SHORTEST_S <= length_s <= LONGEST_S else None
                interval_s = measured.get((last.time_s, beat.time_s), possible_s)
            yield (last := Beat(beat.time_s, "fetal", beat.confidence, reliable, interval_s))


def between(beats: Sequence[Beat], start_s: float, stop_s: float) -> slice:
    """Of beats in time order, with both ends."""
    key = attrgetter("time_s")
    return slice(bisect_left(beats, start_s, key=key), bisect_right(beats, stop_s, key=key))


def _edit(beats: list[Beat], one: Correction) -> None:
    if one.kind in ("remove_beat", "move_beat"):
        del beats[between(beats, one.time_s - SAME_BEAT_S, one.time_s + SAME_BEAT_S)]
    if one.kind in ("add_beat", "move_beat"):
        time_s = one.to_s if one.kind == "move_beat" else one.time_s
        beats[between(beats, time_s - SHORTEST_S, time_s + SHORTEST_S)] = [Beat(time_s, "fetal", 1.0, True)]
    if one.kind == "checked":
        start_s = min([one.start_s, *(time_s - SAME_BEAT_S for time_s in one.beats_s[:1])])
        stop_s = max([one.stop_s, *(time_s + SAME_BEAT_S for time_s in one.beats_s[-1:])])
        beats[between(beats, start_s, stop_s)] = [Beat(time_s, "fetal", 1.0, True) for time_s in one.beats_s]


def _reliable_s(beats: Iterable[Beat]) -> set[float]:
    return {beat.time_s for beat in beats if beat.reliable}


def holding(averages: Sequence[Morphology], time_s: float) -> Morphology | None:
    """The average of that time. A new analysis may begin it a little later."""
    near = [one for one in averages if one.start_s - LONGEST_S <= time_s < one.stop_s]
    return near[-1] if near else None


def corrected_averages(averages: Iterable[Morphology], corrections: Sequence[Correction]) -> list[Morphology]:
    """Without those of a stretch that was struck out, and with the marks where a reader put them."""
    struck, kept = spans(corrections, STRIKES), {}
    for one in averages:
        struck_s = sum(
            max(0, min(stop_s, one.stop_s) - max(start_s, one.start_s)) for start_s, stop_s in struck
        )
        if struck_s <= MAX_STRUCK_SHARE * (one.stop_s - one.start_s):
            kept[one.start_s] = one
    for caliper in corrections:
        if caliper.marks and (average := holding(list(kept.values()), caliper.time_s)):
            with suppress(FecgError):  # a new analysis gave a shorter beat, on which these marks do not lie
                kept[average.start_s] = average.with_marks(Marks(**caliper.marks))
    return list(kept.values())


def check_caliper(one: Correction, averages: Sequence[Morphology]) -> None:
    """Raises `FecgError` unless the marks lie in order on an average."""
    if one.heart != "fetal" or not (average := holding(averages, one.time_s)):
        raise FecgError(f"That heart has no averaged beat at {one.time_s:.0f} s.")
    average.with_marks(Marks(**one.marks or {}))


def fitted(one: Correction, seen: Iterable[Beat], accept_unsure: bool) -> Correction:
    """A new correction of beats, once it is known to fit those that the reader sees."""
    beats = [beat for beat in seen if beat.heart == "fetal"]
    found = beats[between(beats, one.time_s - SAME_BEAT_S, one.time_s + SAME_BEAT_S)]
    if one.kind in ("remove_beat", "move_beat") and not found:
        raise FecgError(f"There is no beat at {one.time_s:.2f} s. Another reader may have changed it.")
    if one.kind != "checked":
        return one
    inside = beats[between(beats, one.start_s, one.stop_s)]
    if (unsure := sum(not beat.reliable for beat in inside)) and not accept_unsure:
        raise FecgError(f"{unsure} of the {len(inside)} beats there are unsure. Remove them, or accept them.")
    return replace(one, beats_s=tuple(beat.time_s for beat in inside))


def account(corrections: Sequence[Correction], measured: dict[str, Any]) -> dict[str, Any]:
    """The summary's `corrections`. `measured` is its `outcome` without them."""
    struck_s, checked_s = (
        round(sum(stop_s - start_s for start_s, stop_s in found), 1)
        for found in (spans(corrections, STRIKES), checked_spans(corrections))
    )
    return {
        "count": len(corrections),
        "by": list(dict.fromkeys(one.who for one in corrections)),
        "last_at": max(one.at for one in corrections),
        "struck_s": struck_s,
        "checked_s": checked_s,
        "measured": measured,
    }
