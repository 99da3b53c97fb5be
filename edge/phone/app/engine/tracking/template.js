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

import { argmax, dot, minus, round, times, weightedSum, without } from "../../numbers.js";
import { peakAt } from "../beats.js";
import { cut, TINY, vertex, zeroGaps } from "../../dsp/arrays.js";

const WANDER = Array.from(_WANDER[0], (_, axis) => Float64Array.from(_WANDER, (row) => row[axis]));
const LENGTH = 2 * TEMPLATE_REACH + 1;

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} peaks
 */
function piecesAround(residual, origin, peaks) {
  const centres = peaks.map((peak) => round(peak.position) - origin);
  const pieces = cut(residual, centres, HALF, HALF + 1).map(zeroGaps);
  const shapes = pieces.map((piece, number) =>
    times(unitShape(piece, MAX_SHIFT + 1), peaks[number].confidence),
  );
  return {
    pieces,
    shapes,
    total: shapes.length
      ? weightedSum(
          shapes.map(() => 1),
          shapes,
        )
      : new Float64Array(LENGTH),
  };
}

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} settled
 */
export const qrsTemplate = (residual, origin, settled) =>
  unitShape(piecesAround(residual, origin, settled.slice(-FETAL_TEMPLATE_BEATS)).total);

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} settled
 * @param {RPeak[]} fresh
 */
export function refine(residual, origin, settled, fresh) {
  const peaks = [...settled.slice(-FETAL_TEMPLATE_BEATS), ...fresh];
  const { pieces, shapes, total } = piecesAround(residual, origin, peaks);
  return fresh.map((peak, at) => {
    const number = peaks.length - fresh.length + at;
    const others = unitShape(minus(total, shapes[number]));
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
