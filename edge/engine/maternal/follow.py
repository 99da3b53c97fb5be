"""Keep the history, and take the mother out of each new second.

While her beats come as expected, the new ones are matched and cancelled with the templates that are known.
Every few seconds, and at once when anything is amiss, all is learned again from the whole history.
"""

import numpy as np

from edge.dsp.arrays import zero_gaps
from edge.engine.beats import RPeak, likely_positions
from edge.engine.conditioning.buffer import Second
from edge.engine.history import History
from edge.engine.maternal.cancel import MaternalTemplate
from edge.engine.maternal.detect import MaternalBeats, detect_maternal, next_maternal
from edge.engine.maternal.separate import separate_hearts
from edge.engine.timing import HISTORY, MATERNAL_TURN, STEP, is_due
from firmware_bridge.blocks import Floats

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

    def cancel(self, fetal: list[RPeak], steady: bool) -> History:
        """`fetal` are the tracked beats. Unless they are `steady`, they may have been mistaken for hers."""
        leads, origin = self._leads, self.end - len(self._lost)
        template: MaternalTemplate | None
        found = None if is_due(self.end, MATERNAL_TURN) else self._extend(origin)
        if found and (
            steady or separate_hearts(leads, found[0], likely_positions(fetal) - origin) is found[0]
        ):
            mother, template, residual = found
        else:
            mother = separate_hearts(leads, detect_maternal(leads), likely_positions(fetal) - origin)
            template = MaternalTemplate.learn(leads, mother.beats) if len(mother.beats) > 1 else None
            residual = template.cancel(leads, mother.beats) if template else leads
        missing = np.isnan(leads)
        if np.count_nonzero(missing):
            leads, residual = zero_gaps(leads), zero_gaps(residual)
        self._last = History(origin, leads, residual, missing, self._lost, mother, template)
        return self._last

    def _extend(self, origin: int) -> tuple[MaternalBeats, MaternalTemplate, Floats] | None:
        last, leads = self._last, self._leads
        if not (last and (template := last.template) and (matcher := last.mother.matcher)):
            return None
        if np.count_nonzero(np.isnan(leads[:, -UNBROKEN:]) == matcher.live[:, None]):
            return None
        length, shift = leads.shape[1], origin - last.origin
        known = last.mother.beats - shift
        kept = slice(*known.searchsorted((0, length - REVISED)))
        searched = length - SEARCHED
        if kept.start == kept.stop:
            return None
        new = next_maternal(matcher, leads[:, searched:], int(known[kept.stop - 1]) - searched)
        if new is None:
            return None
        beats = np.concatenate([known[kept], new.beats + searched])
        confidences = np.concatenate([last.mother.confidences[kept], new.confidences])

        # A beat that was cut short is fitted again, so the residual is made anew from where it began.
        size = template.average.shape[1]
        redone = length - max(REVISED + template.before, STEP + size)
        first = redone - size
        near = beats[beats.searchsorted(first + template.before) :] - first
        fresh = template.cancel(leads[:, first:], near)[:, size:]
        residual = np.concatenate([last.residual[:, shift : shift + redone], fresh], axis=1)
        return MaternalBeats(beats, confidences, matcher), template, residual
