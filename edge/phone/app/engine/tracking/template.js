/** edge/engine/tracking/template.py */

/** @import { RPeak } from "../beats.js" */

import {
  _HALF as HALF,
  _SHIFTS as SHIFTS,
  _WANDER,
  TEMPLATE_REACH,
  PULL,
  MAX_SHIFT,
  FETAL_TEMPLATE_BEATS,
} from "python/edge/engine/tracking/template.js";

import { argmax, dot, round, sum, times, weightedSum, without } from "../../numbers.js";
import { peakAt } from "../beats.js";
import { cut, TINY, vertex } from "../../dsp/arrays.js";

const WANDER = Array.from(_WANDER[0], (_, axis) => Float64Array.from(_WANDER, (row) => row[axis]));
const LENGTH = 2 * TEMPLATE_REACH + 1;

/** @typedef {{total: Float64Array, shape: Float64Array, amplitude: number}} FetalTemplate */

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} peaks
 * @param {number} reach
 */
const piecesAround = (residual, origin, peaks, reach) =>
  cut(
    residual,
    peaks.map((peak) => round(peak.position) - origin),
    reach,
    reach + 1,
    0,
  );

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} settled
 * @returns {FetalTemplate}
 */
export function learnTemplate(residual, origin, settled) {
  const peaks = settled.slice(-FETAL_TEMPLATE_BEATS);
  const weights = peaks.map((peak) => peak.confidence);
  const pieces = piecesAround(residual, origin, peaks, TEMPLATE_REACH);
  const shapes = pieces.map((piece) => unitShape(piece));
  const total = peaks.length ? weightedSum(weights, shapes) : new Float64Array(LENGTH);
  const shape = unitShape(total);
  const amplitudes = pieces.map((piece) => dot(piece, shape));
  return { total, shape, amplitude: dot(weights, amplitudes) / (sum(weights) + TINY) };
}

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {FetalTemplate} template
 * @param {RPeak[]} fresh
 */
export function refine(residual, origin, template, fresh) {
  const pieces = piecesAround(residual, origin, fresh, HALF);
  const shapes = pieces.map((piece) => unitShape(piece, MAX_SHIFT + 1));
  const total = weightedSum([1, ...fresh.map((peak) => peak.confidence)], [template.total, ...shapes]);
  return fresh.map((peak, number) => {
    const others = unitShape(weightedSum([1, -peak.confidence], [total, shapes[number]]));
    const correlation = SHIFTS.map((_, start) => dot(unitShape(pieces[number], start), others));
    const scores = correlation.map((like, index) => like - PULL * SHIFTS[index] ** 2);
    const best = argmax(scores, 1, scores.length - 1);
    return peakAt(
      round(peak.position) + vertex(scores, best) + SHIFTS[0],
      peak.confidence,
      correlation[best],
    );
  });
}

/**
 * @param {Float64Array} piece
 * @param {number} [start]
 */
export function unitShape(piece, start = 0) {
  const level = without(piece.subarray(start, start + LENGTH), WANDER);
  return times(level, 1 / (Math.sqrt(dot(level, level)) + TINY));
}
