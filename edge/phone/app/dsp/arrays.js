/** edge/dsp/arrays.py */

/** @import { Numbers } from "../numbers.js" */

import { TRIM } from "python/edge/dsp/arrays.js";

import { clip, range, ranked, sum } from "../numbers.js";

/** @typedef {[start: number, stop: number]} Span */

export const TINY = 1e-30; // keeps silence from dividing by zero

/**
 * Each run of indices below `length` for which `holds`.
 * @param {number} length
 * @param {(index: number) => boolean} holds
 */
export function runs(length, holds) {
  /** @type {Span[]} */
  const found = [];
  for (let index = 0; index < length; index++) {
    const start = index;
    while (index < length && holds(index)) index++;
    if (index > start) found.push([start, index]);
  }
  return found;
}

/**
 * @param {Float64Array} values
 * @param {number} floor
 * @param {number} distance
 */
export function findPeaks(values, floor, distance) {
  const tops = [];
  for (let at = 1; at < values.length - 1; at++) {
    if (values[at] > floor && values[at] > values[at - 1] && values[at] >= values[at + 1]) tops.push(at);
  }
  /** @type {number[]} */
  const taken = [];
  for (const top of tops.sort((one, other) => values[other] - values[one])) {
    if (taken.every((other) => Math.abs(top - other) >= distance)) taken.push(top);
  }
  return taken.sort((one, other) => one - other);
}

/**
 * @param {Numbers} values
 * @param {number} top
 */
export function vertex(values, top) {
  const [before, at, after] = [values[top - 1], values[top], values[top + 1]];
  return top + clip((0.5 * (after - before)) / Math.max(2 * at - before - after, TINY), -0.5, 0.5);
}

/** @param {Numbers} values */
export const middle = (values) => ranked(values, values.length >> 1);

/**
 * The signal itself, if it has none.
 * @param {Float64Array} signal
 */
export function zeroGaps(signal) {
  if (!signal.includes(NaN)) return signal;
  const filled = signal.slice();
  for (let at = 0; at < filled.length; at++) if (Number.isNaN(filled[at])) filled[at] = 0;
  return filled;
}

/**
 * @param {Float64Array} signal
 * @param {number[]} centres
 * @param {number} before
 * @param {number} after
 */
export function cut(signal, centres, before, after, beyond = NaN) {
  const size = before + after;
  const pieces = new Float64Array(centres.length * size).fill(beyond);
  return centres.map((centre, number) => {
    const piece = pieces.subarray(number * size, (number + 1) * size);
    const start = centre - before;
    if (centre + after > 0)
      piece.set(signal.subarray(Math.max(start, 0), centre + after), Math.max(-start, 0));
    return piece;
  });
}

/** @param {Float64Array[]} pieces */
export function trimmedMean(pieces) {
  const [means, ordered] = [new Float64Array(pieces[0].length), new Float64Array(pieces.length)];
  for (let at = 0; at < means.length; at++) {
    let known = 0;
    for (let number = 0; number < pieces.length; number++) {
      const value = pieces[number][at];
      if (Number.isNaN(value)) continue;
      let rank = known++; // so few values are sorted fastest by insertion
      for (; rank > 0 && ordered[rank - 1] > value; rank--) ordered[rank] = ordered[rank - 1];
      ordered[rank] = value;
    }
    const trim = Math.floor(known / TRIM);
    for (let rank = trim; rank < known - trim; rank++) means[at] += ordered[rank] / (known - 2 * trim);
  }
  return means;
}

/**
 * @param {number[]} values
 * @param {number[]} weights
 */
export function weightedMedian(values, weights) {
  const order = range(0, values.length).sort((one, other) => values[one] - values[other]);
  let left = sum(weights) / 2;
  return values[order.find((at) => (left -= weights[at]) <= 0) ?? order[0]];
}

/**
 * The distance to the nearest of some positions; infinite if there are none.
 * @param {number} position
 * @param {number[]} others
 */
export const nearest = (position, others) =>
  others.reduce((least, other) => Math.min(least, Math.abs(position - other)), Infinity);

/**
 * A copy with straight lines across NaN; zeros if it holds nothing else.
 * @param {Float64Array} signal
 */
export function bridged(signal) {
  const whole = signal.slice();
  if (!signal.includes(NaN)) return whole;
  for (const [low, high] of runs(signal.length, (at) => Number.isNaN(signal[at]))) {
    const [from, to] = [signal[low - 1] ?? signal[high] ?? 0, signal[high] ?? signal[low - 1] ?? 0];
    for (let at = low; at < high; at++) whole[at] = from + ((to - from) * (at - low + 1)) / (high - low + 1);
  }
  return whole;
}
