/** edge/engine/maternal/cancel.py, a lead at a time. */

import {
  AFTER_S,
  AFTER_SHARE,
  BEFORE_S,
  BEFORE_SHARE,
  BEND,
  BENDS,
  HALF_QRS,
  MAX_REST_CHANGE,
  NOISE_SPAN,
  QRS_WINDOW,
  TAPER,
  TEMPLATE_BEATS,
  WANDER,
} from "python/edge/engine/maternal/cancel.js";
import { RATE_HZ } from "python/edge/results.js";

import { clip, diff, dot, fill, minus, regress, sum, weightedSum, without } from "../../numbers.js";
import { cut, middle, TINY, trimmedMean, zeroGaps } from "../../dsp/arrays.js";

/**
 * @param {Float64Array} history
 * @param {number[]} beats
 */
export function cancelMaternal(history, beats) {
  const residual = history.slice();
  if (beats.length < 2) return residual;
  const interval = middle(diff(beats));
  const shortest = HALF_QRS + TAPER.length;
  const before = Math.max(shortest, Math.trunc(Math.min(BEFORE_S * RATE_HZ, BEFORE_SHARE * interval)));
  const after = Math.max(shortest, Math.trunc(Math.min(AFTER_S * RATE_HZ, AFTER_SHARE * interval)));
  const pieces = cut(history, beats, before, after);
  const template = trimmedMean(pieces.slice(-TEMPLATE_BEATS));
  const departures = pieces.map((piece) => zeroGaps(minus(piece, template)));
  const noise =
    NOISE_SPAN * middle(departures.map((values) => dot(values, values) / values.length)) + TINY ** 2;

  const [low, high] = [before - HALF_QRS, before + HALF_QRS + 1];
  TAPER.forEach((weight, at) => {
    template[at] *= weight;
    template[template.length - 1 - at] *= weight;
  });
  const rest = template.map((value, at) =>
    at >= low && at < high ? value * (1 - QRS_WINDOW[at - low]) : value,
  );
  const restSize = dot(rest, rest) + noise / BEND ** 2;
  const fitQrs = qrsFitter(template.subarray(low, high), noise);
  for (const [number, departure] of departures.entries()) {
    const change = clip(dot(departure, rest) / restSize, -MAX_REST_CHANGE, MAX_REST_CHANGE);
    const qrs = fitQrs(departure.subarray(low, high));
    const start = beats[number] - before;
    for (let at = Math.max(-start, 0); at < Math.min(template.length, residual.length - start); at++) {
      const fitted = template[at] + change * rest[at] + (at >= low && at < high ? qrs[at - low] : 0);
      residual[start + at] = Math.fround(residual[start + at] - fitted);
    }
  }
  return residual;
}

/**
 * @param {Float64Array} template
 * @param {number} noise
 */
function qrsFitter(template, noise) {
  const bends = BENDS.map((matrix) => fill(template.length, (row) => dot(matrix[row], template)));
  const sizes = bends.map((bend) => Math.sqrt(dot(bend, bend)) + TINY);
  const basis = bends.map((bend, which) => bend.map((value) => (value * BEND * sizes[0]) / sizes[which]));
  const level = basis.map((bend) => without(bend, WANDER));
  const ridge = noise + 1e-9 * sum(level.map((bend) => dot(bend, bend) + noise));
  return (/** @type {Float64Array} */ departure) => weightedSum(regress(level, departure, ridge), basis);
}
