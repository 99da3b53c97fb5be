/** edge/engine/refine.py */

/** @import { Tick } from "./pulse.js" */

import {
  _HALF as HALF,
  _SHIFTS as SHIFTS,
  _WANDER,
  HALF_QRS,
  PULL,
  REACH,
  TEMPLATE_BEATS,
} from "python/edge/engine/refine.js";

import { argmax, dot, fill, round, without } from "../numbers.js";
import { tickAt } from "./pulse.js";
import { cut, TINY, vertex, zeroGaps } from "./spans.js";

const WANDER = _WANDER[0].map((_, axis) => _WANDER.map((row) => row[axis]));
const LENGTH = 2 * HALF_QRS + 1;

/**
 * @param {Float64Array} residual
 * @param {number} origin
 * @param {Tick[]} settled
 * @param {Tick[]} fresh
 */
export function refine(residual, origin, settled, fresh) {
  const ticks = [...settled.slice(-TEMPLATE_BEATS), ...fresh];
  const pieces = cut(
    residual,
    ticks.map((tick) => round(tick.place) - origin),
    HALF,
    HALF + 1,
  ).map(zeroGaps);
  const shapes = pieces.map((piece, number) =>
    shape(piece, REACH + 1).map((value) => value * ticks[number].confidence),
  );
  const total = fill(LENGTH, (at) => shapes.reduce((sum, values) => sum + values[at], 0));
  return fresh.map((tick, at) => {
    const number = ticks.length - fresh.length + at;
    const others = shape(
      total.map((value, index) => value - shapes[number][index]),
      0,
    );
    const likeness = SHIFTS.map((_, start) => dot(shape(pieces[number], start), others));
    const scores = likeness.map((like, index) => like - PULL * SHIFTS[index] ** 2);
    const best = argmax(scores, 1, scores.length - 1);
    return tickAt(round(tick.place) + vertex(scores, best) + SHIFTS[0], tick.confidence, likeness[best]);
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
