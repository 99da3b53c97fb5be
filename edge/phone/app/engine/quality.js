/** edge/engine/quality.py */

/** @import { Pulse, Tick } from "./pulse.js" */

import { BIAS, MAX_SCATTER, WEIGHTS } from "python/edge/engine/quality.js";

import { dot, mean, sum } from "../numbers.js";
import { middle } from "./spans.js";

/** @param {Tick[]} ticks */
export const meanConfidence = (ticks) =>
  sum(ticks.map((tick) => tick.confidence)) / Math.max(ticks.length, 1);

/**
 * @param {Pulse} pulse
 * @param {number} closing
 * @param {number} usual
 */
export function gatherClues(pulse, closing, usual) {
  const wide = pulse.around(closing, 6, 3);
  const distances = pulse.intervals(closing).map((interval) => Math.abs(Math.log(interval / usual)));
  const intervals = pulse.intervals(closing - 2, 5);
  const changes = intervals.slice(1).map((interval, at) => Math.abs(Math.log(interval / intervals[at])));
  return {
    near: meanConfidence(pulse.around(closing, 2, 2)),
    wide: meanConfidence(wide),
    lasting: meanConfidence(pulse.around(closing, 17, 3)),
    likeness: mean(wide.map((tick) => tick.likeness)),
    scatter: Math.min(middle(distances), MAX_SCATTER),
    jitter: Math.min(middle(changes), MAX_SCATTER),
  };
}

/** @param {ReturnType<typeof gatherClues>} clues */
export const quality = (clues) => 1 / (1 + Math.exp(-BIAS - dot(WEIGHTS, Object.values(clues))));
