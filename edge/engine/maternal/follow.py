"""Keep the history, and take the mother out of each new second.

While her beats come as expected, only the new ones are looked for, with the template that is known. Every few
seconds, and at once when anything is amiss, she is searched for in the whole history again.
"""

import numpy as np

from edge.dsp.arrays import zero_gaps
from edge.engine.beats import RPeak, likely_positions
from edge.engine.conditioning.buffer import Second
from edge.engine.maternal.cancel import MaternalTemplate
from edge.engine.maternal.detect import MaternalBeats, detect_maternal, next_maternal
from edge.engine.maternal.history import History
from edge.engine.maternal.separate import separate_hearts
from edge.engine.timers.timer import Timer
from edge.engine.timing import HISTORY, STEP, Pace
from firmware_bridge.blocks import Floats, Indices

SEARCHED = 2 * STEP
REVISED = STEP + 150  # the last step saw these beats only in part
UNBROKEN = 5 * STEP  # a lead that came or went within this has too few beats for its template to be kept


class MaternalFollower:
    def __init__(self, leads: int) -> None:
        self.end = 0
        """In the stream."""
        self._leads: Floats = np.zeros((leads, 0), dtype=np.float32)
        self._lost = np.zeros(0, dtype=bool)
        self._last: History | None = None

    def add(self, second: Second) -> None:
        self._leads = np.concatenate([self._leads[:, STEP - HISTORY :], second.leads], axis=1)
        self._lost = np.concatenate([self._lost[STEP - HISTORY :], second.lost])
        self.end += STEP

    def cancel(self, fetal: list[RPeak], pace: Pace, timers: tuple[Timer, ...] = ()) -> History:
        """`fetal` are the tracked beats."""
        leads, origin = self._leads, self.end - len(self._lost)
        for timer in timers:
            leads = leads - timer.pulses(origin, self.end)
        mother = (
            None
            if pace.finds_mother or not self._last or self._last.end == self.end
            else self._extend(leads, origin)
        )
        template = self._last.template if self._last else None
        if mother and template and not pace.cancels_history:
            residual = self._cancel_new(leads, template, mother.beats, origin)
        else:
            positions = likely_positions(fetal) - origin
            mother = separate_hearts(leads, mother or detect_maternal(leads), positions)
            if any(timer.explains(mother.beats, origin) for timer in timers):
                mother = MaternalBeats()
            template = MaternalTemplate.learn(leads, mother.beats) if len(mother.beats) > 1 else None
            residual = template.cancel(leads, mother.beats) if template else leads
        missing = np.isnan(leads)
        if np.count_nonzero(missing):
            leads, residual = zero_gaps(leads), zero_gaps(residual)
        self._last = History(origin, leads, residual, missing, self._lost, mother, template, timers)
        return self._last

    def _extend(self, leads: Floats, origin: int) -> MaternalBeats | None:
        """The known beats and the new ones, if those are as expected."""
        last = self._last
        if not (last and (matcher := last.mother.matcher)):
            return None
        if np.count_nonzero(np.isnan(leads[:, -UNBROKEN:]) == matcher.live[:, None]):
            return None
        known, searched = last.mother.beats + (last.origin - origin), leads.shape[1] - SEARCHED
        kept = slice(*known.searchsorted((0, leads.shape[1] - REVISED)))
        if kept.start == kept.stop:
            return None
        new = next_maternal(matcher, leads[:, searched:], int(known[kept.stop - 1]) - searched)
        if new is None:
            return None
        return MaternalBeats(
            np.concatenate([known[kept], new.beats + searched]),
            np.concatenate([last.mother.confidences[kept], new.confidences]),
            matcher,
        )

    def _cancel_new(self, leads: Floats, template: MaternalTemplate, beats: Indices, origin: int) -> Floats:
        """The last residual, made anew from the start of the first beat that was then cut short."""
        assert self._last
        size, shift = template.average.shape[1], origin - self._last.origin
        redone = leads.shape[1] - max(REVISED + template.before, STEP + size)
        first = redone - size
        near = beats[beats.searchsorted(first + template.before) :] - first
        fresh = template.cancel(leads[:, first:], near)[:, size:]
        return np.concatenate([self._last.residual[:, shift : shift + redone], fresh], axis=1)
