"""The next beats of a heart that was clear and regular a second ago, if it still is.

The model, the matched filter and the rhythm must all agree on every beat, and none may show one more. There
is then nothing to weigh, so the search for the likeliest path is spared. Any doubt is left to that search.
"""

import math

from edge.dsp.arrays import find_peaks
from edge.dsp.sliding import slide
from edge.engine.beats import SHORTEST_RR, RPeak
from edge.engine.combining.inference import LOBE_REACH, Inference
from edge.engine.maternal.history import History
from edge.engine.tracking.evidence import CANDIDATE_MASK, RATIO_RANGE, UNDER_MATERNAL, raised_chance
from edge.engine.tracking.template import MAX_SHIFT, FetalTemplate
from edge.models.extractor import WINDOW

CLEAR_CONFIDENCE = 0.6  # the model's own
STEADY_CHANGE = 0.08  # in log ratio, between successive intervals: well short of a break in the rhythm
LIKE_AMPLITUDE = 0.55  # of the usual: a beat must reach it, and nothing else may
SAME_QRS = 40  # samples within which the filter answers to one beat
CUT_SHORT = 30  # samples at the end of the window, where a beat is not judged yet
_RAISED = math.exp(RATIO_RANGE[1])  # what a clear match does for the odds of a beat


def follow_steady(
    history: History, inference: Inference, template: FetalTemplate, settled: list[RPeak]
) -> list[RPeak] | None:
    """The beats after the `settled` ones, or None."""
    if len(settled) < 2:
        return None
    before, last = settled[-2].position, settled[-1].position
    start = round(last) + SAME_QRS  # in the stream
    count = history.end - start
    if count > WINDOW or history.missing[inference.weights != 0, -count:].any():
        return None
    tops = find_peaks(inference.mask[-count:], CANDIDATE_MASK, SHORTEST_RR)
    matched = slide(inference.residual[-count:], template.band)
    alike = find_peaks(matched, LIKE_AMPLITUDE * template.amplitude, SAME_QRS).tolist()
    peaks, chances = [], inference.confidence[-count:][tops]
    for top, chance, raised in zip(
        tops.tolist(), chances.tolist(), raised_chance(chances, _RAISED).tolist(), strict=True
    ):
        if top >= count - CUT_SHORT:
            break
        match = next((place for place in alike if abs(place - top) <= LOBE_REACH), None)
        if match is None or chance < CLEAR_CONFIDENCE:
            return None
        alike.remove(match)
        if abs(math.log((start + match - last) / (last - before))) > STEADY_CHANGE:
            return None
        before, last = last, start + match
        # As near to the model's peak as refining allows, so that the template cannot drift.
        position = start + min(max(top, match - MAX_SHIFT // 2), match + MAX_SHIFT // 2)
        peaks.append(RPeak(position, raised))
    if history.end - CUT_SHORT - last > math.exp(STEADY_CHANGE) * (last - before):
        return None
    maternal = (history.mother.beats + (history.origin - start)).tolist()
    for place in alike:
        if place < count - CUT_SHORT - LOBE_REACH and all(
            abs(place - beat) > UNDER_MATERNAL for beat in maternal
        ):
            return None
    return peaks
