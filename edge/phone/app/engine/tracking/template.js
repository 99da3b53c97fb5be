/** edge/engine/tracking/template.py */

/** @import { RPeak } from "../beats.js" */

import {
  _HALF as HALF,
  _SHIFTS as SHIFTS,
  _WANDER,
  HALF_QRS,
  POWER_FLOOR,
  POWER_SPAN,
  PULL,
  REACH,
  SUPPORT,
  SUPPORT_RANGE,
  TEMPLATE_BEATS,
} from "python/edge/engine/tracking/template.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { highPass } from "../../models/features.js";
import { argmax, clip, correlate, dot, fill, round, without } from "../../numbers.js";
import { tickAt } from "../beats.js";
import { cut, middle, TINY, vertex, zeroGaps } from "../../dsp/arrays.js";

const WANDER = _WANDER[0].map((_, axis) => _WANDER.map((row) => row[axis]));
const LENGTH = 2 * HALF_QRS + 1;

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} peaks
 */
function piecesAround(residual, origin, peaks) {
  const centres = peaks.map((peak) => round(peak.position) - origin);
  const pieces = cut(residual, centres, HALF, HALF + 1).map(zeroGaps);
  const shapes = pieces.map((piece, number) =>
    shape(piece, REACH + 1).map((value) => value * peaks[number].confidence),
  );
  return { pieces, shapes, total: fill(LENGTH, (at) => shapes.reduce((sum, values) => sum + values[at], 0)) };
}

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} settled
 */
export function support(residual, origin, settled) {
  const template = piecesAround(residual, origin, settled.slice(-TEMPLATE_BEATS)).total;
  const fast = highPass(residual.subarray(-WINDOW));
  const squares = fast.map((value) => value * value);
  const power = correlate(
    squares,
    fill(POWER_SPAN, () => 1),
  );
  const floor = POWER_FLOOR * middle(power) + TINY ** 2;
  const match = correlate(fast, template).map((value, at) => value / Math.sqrt(power[at] + floor));
  const deviation = Math.sqrt(dot(match, match) / WINDOW) + TINY;
  return match.map((value) => SUPPORT * clip(value / deviation, SUPPORT_RANGE[0], SUPPORT_RANGE[1]));
}

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {RPeak[]} settled
 * @param {RPeak[]} fresh
 */
export function refine(residual, origin, settled, fresh) {
  const peaks = [...settled.slice(-TEMPLATE_BEATS), ...fresh];
  const { pieces, shapes, total } = piecesAround(residual, origin, peaks);
  return fresh.map((peak, at) => {
    const number = peaks.length - fresh.length + at;
    const others = shape(
      total.map((value, index) => value - shapes[number][index]),
      0,
    );
    const correlation = SHIFTS.map((_, start) => dot(shape(pieces[number], start), others));
    const scores = correlation.map((like, index) => like - PULL * SHIFTS[index] ** 2);
    const best = argmax(scores, 1, scores.length - 1);
    return tickAt(
      round(peak.position) + vertex(scores, best) + SHIFTS[0],
      peak.confidence,
      correlation[best],
    );
  });
}

/**
 * @param {Float64Array} piece
 * @param {number} start
 */
function shape(piece, start) {
  const level = without(piece.subarray(start, start + LENGTH), WANDER);
  const size = Math.sqrt(dot(level, level)) + TINY;
  return level.map((value) => value / size);
}
