/** edge/engine/quality.py */

/** @import { Pulse, Tick } from "./pulse.js" */

import { FREE_SLIP } from "python/edge/engine/lock.js";
import { AROUND, USUAL_BPM } from "python/edge/engine/pulse.js";
import {
  BIAS,
  EARLIER,
  FEW_BEATS,
  JITTER_BACK,
  JITTER_INTERVALS,
  LASTING,
  MAX_JUMP,
  MAX_SCATTER,
  NEAR,
  UNKNOWN,
  WEIGHTS,
  WIDE,
} from "python/edge/engine/quality.js";

import { mean, sum } from "../numbers.js";
import { bpm } from "./pulse.js";
import { middle } from "./spans.js";

/** @param {Tick[]} ticks */
export const meanConfidence = (ticks) =>
  sum(ticks.map((tick) => tick.confidence)) / Math.max(ticks.length, 1);

/**
 * @param {Pulse} pulse
 * @param {number} closing
 * @param {number} usual
 * @param {number} slip
 * @param {number} mother
 * @returns {typeof WEIGHTS}
 */
export function gatherClues(pulse, closing, usual, slip, mother) {
  const wide = pulse.around(closing, WIDE);
  const distances = pulse.intervals(closing).map((interval) => Math.abs(Math.log(interval / usual)));
  const intervals = pulse.intervals(closing - JITTER_BACK, JITTER_INTERVALS);
  const changes = intervals.slice(1).map((interval, at) => Math.abs(Math.log(interval / intervals[at])));
  const ends = pulse.around(closing, [AROUND + 1, AROUND + 1]);
  const lasting = pulse.around(closing, LASTING).map((tick) => tick.confidence - UNKNOWN);
  return {
    near: meanConfidence(pulse.around(closing, NEAR)),
    wide: meanConfidence(wide),
    lasting: UNKNOWN + sum(lasting) / Math.max(lasting.length, FEW_BEATS),
    paired: middle(ends.slice(1).map((tick, at) => Math.min(tick.confidence, ends[at].confidence))),
    likeness: mean(wide.map((tick) => tick.likeness)),
    scatter: Math.min(middle(distances), MAX_SCATTER),
    jitter: Math.min(middle(changes), MAX_SCATTER),
    tie: 1 - slip / FREE_SLIP,
    oddness: Math.abs(Math.log(bpm(usual) / USUAL_BPM)),
    jump: Math.min(Math.abs(Math.log((pulse.usualInterval(closing - EARLIER) ?? usual) / usual)), MAX_JUMP),
    mother,
  };
}

/** @param {Record<string, number>} clues */
export function quality(clues) {
  const weighed = Object.entries(WEIGHTS).map(([name, weight]) => weight * clues[name]);
  return 1 / (1 + Math.exp(-BIAS - sum(weighed)));
}
