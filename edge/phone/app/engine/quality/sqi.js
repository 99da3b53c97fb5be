/** edge/engine/quality/sqi.py */

/** @import { BeatSeries, RPeak } from "../beats.js" */

import { FREE_SLIP } from "python/edge/engine/quality/coupling.js";
import { AROUND, USUAL_BPM } from "python/edge/engine/beats.js";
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
} from "python/edge/engine/quality/sqi.js";

import { mean, sum } from "../../numbers.js";
import { bpm } from "../beats.js";
import { middle } from "../../dsp/arrays.js";

/** @param {RPeak[]} peaks */
export const meanConfidence = (peaks) =>
  sum(peaks.map((peak) => peak.confidence)) / Math.max(peaks.length, 1);

/**
 * @param {BeatSeries} series
 * @param {number} closing
 * @param {number} usual
 * @param {number} slip
 * @param {number} mother
 * @returns {typeof WEIGHTS}
 */
export function sqiFeatures(series, closing, usual, slip, mother) {
  const wide = series.around(closing, WIDE);
  const distances = series.intervals(closing).map((interval) => Math.abs(Math.log(interval / usual)));
  const intervals = series.intervals(closing - JITTER_BACK, JITTER_INTERVALS);
  const changes = intervals.slice(1).map((interval, at) => Math.abs(Math.log(interval / intervals[at])));
  const ends = series.around(closing, [AROUND + 1, AROUND + 1]);
  const lasting = series.around(closing, LASTING).map((peak) => peak.confidence - UNKNOWN);
  return {
    near: meanConfidence(series.around(closing, NEAR)),
    wide: meanConfidence(wide),
    lasting: UNKNOWN + sum(lasting) / Math.max(lasting.length, FEW_BEATS),
    paired: middle(ends.slice(1).map((peak, at) => Math.min(peak.confidence, ends[at].confidence))),
    correlation: mean(wide.map((peak) => peak.correlation)),
    scatter: Math.min(middle(distances), MAX_SCATTER),
    jitter: Math.min(middle(changes), MAX_SCATTER),
    tie: 1 - slip / FREE_SLIP,
    oddness: Math.abs(Math.log(bpm(usual) / USUAL_BPM)),
    jump: Math.min(Math.abs(Math.log((series.usualInterval(closing - EARLIER) ?? usual) / usual)), MAX_JUMP),
    mother,
  };
}

/** @param {Record<string, number>} features */
export function quality(features) {
  const weighed = Object.entries(WEIGHTS).map(([name, weight]) => weight * features[name]);
  return 1 / (1 + Math.exp(-BIAS - sum(weighed)));
}
