/**
 * The few things that the port needs from Python and numpy, with their rounding and their edges.
 *
 * A callback for each sample costs several times the arithmetic, so work on long arrays is a plain loop.
 */

import { EigenvalueDecomposition } from "ml-matrix";

/** @typedef {ArrayLike<number> & Iterable<number>} Numbers */

/**
 * Halves go to the even neighbour, as in Python.
 * @param {number} value
 */
export function round(value) {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 ? nearest - 1 : nearest;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clip = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * @param {number} length
 * @param {(index: number) => number} value
 */
export function fill(length, value) {
  const values = new Float64Array(length);
  for (let index = 0; index < length; index++) values[index] = value(index);
  return values;
}

/**
 * @param {number} start
 * @param {number} stop
 */
export const range = (start, stop, step = 1) =>
  Array.from({ length: Math.max(0, Math.ceil((stop - start) / step)) }, (_, index) => start + index * step);

/**
 * A loop that meets many kinds of array is slow for them all, so the busiest are given just one.
 * @param {Numbers} values
 */
const floats = (values) => (values instanceof Float64Array ? values : new Float64Array(values));

/** @param {Numbers} values */
export function sum(values) {
  if (Array.isArray(values)) return values.reduce((total, value) => total + value, 0); // a copy costs more
  const items = floats(values);
  let total = 0;
  for (let index = 0; index < items.length; index++) total += items[index];
  return total;
}

/** @param {Numbers} values */
export const mean = (values) => sum(values) / values.length;

/**
 * @param {Numbers} one
 * @param {Numbers} other
 */
export function dot(one, other) {
  const left = floats(one),
    right = floats(other);
  let total = 0;
  for (let index = 0; index < left.length; index++) total += left[index] * right[index];
  return total;
}

/** @param {Numbers} values */
export const diff = (values) =>
  fill(Math.max(0, values.length - 1), (index) => values[index + 1] - values[index]);

/** @param {Numbers} values */
export const sorted = (values) => new Float64Array(values).sort();

/**
 * `sorted(values)[rank]` without the sorting, by Hoare's selection. There must be no NaN.
 * @param {Numbers} values
 * @param {number} rank
 */
export function ranked(values, rank) {
  const items = new Float64Array(values);
  for (let low = 0, high = items.length - 1; low < high;) {
    const pivot = items[rank];
    let up = low,
      down = high;
    while (up <= down) {
      while (items[up] < pivot) up++;
      while (items[down] > pivot) down--;
      if (up > down) break;
      const item = items[up];
      items[up++] = items[down];
      items[down--] = item;
    }
    if (down < rank) low = up;
    if (rank < up) high = down;
  }
  return items[rank];
}

/** @param {Numbers} values */
export function median(values) {
  const ordered = sorted(values);
  return (ordered[(ordered.length - 1) >> 1] + ordered[ordered.length >> 1]) / 2;
}

/**
 * `np.interp` between two points.
 * @param {number} x
 * @param {number[]} xs
 * @param {number[]} ys
 */
export const slide = (x, xs, ys) => ys[0] + (ys[1] - ys[0]) * clip((x - xs[0]) / (xs[1] - xs[0]), 0, 1);

/**
 * The index of the first of the largest.
 * @param {Numbers} values
 */
export function argmax(values, start = 0, stop = Infinity) {
  const items = floats(values);
  const end = Math.min(stop, items.length);
  let best = start;
  for (let index = start + 1; index < end; index++) if (items[index] > items[best]) best = index;
  return best;
}

/** @param {Numbers} values */
export const largest = (values) => values[argmax(values)];

/**
 * `np.correlate(..., mode="same")` with a kernel of odd length; for a symmetric one, also `np.convolve`.
 * `margin` samples are left off each end, so half the kernel's length gives the mode "valid".
 * @param {Float64Array} signal
 * @param {Numbers} kernel
 */
export function correlate(signal, kernel, margin = 0) {
  const taps = floats(kernel);
  const length = signal.length - 2 * margin;
  const padded = new Float64Array(signal.length + taps.length + 3);
  padded.set(signal, taps.length >> 1);
  const out = new Float64Array(length + 3);
  // Four sums side by side share their loads, and do not wait for one another.
  for (let index = 0; index < length; index += 4) {
    const origin = index + margin;
    let a = 0,
      b = 0,
      c = 0,
      d = 0;
    let first = padded[origin],
      second = padded[origin + 1],
      third = padded[origin + 2];
    for (let tap = 0; tap < taps.length; tap++) {
      const weight = taps[tap];
      const fourth = padded[origin + tap + 3];
      a += first * weight;
      b += second * weight;
      c += third * weight;
      d += fourth * weight;
      first = second;
      second = third;
      third = fourth;
    }
    out[index] = a;
    out[index + 1] = b;
    out[index + 2] = c;
    out[index + 3] = d;
  }
  return out.subarray(0, length);
}

/**
 * The sum of an odd number of samples about each one. Each is the tail of one block and the head of the next:
 * a running total would carry the rounding of an artefact into the quiet after it.
 * @param {Float64Array} signal
 * @param {number} span
 */
export function slidingSum(signal, span) {
  const padded = new Float64Array(signal.length + 2 * span);
  padded.set(signal, span >> 1);
  const sums = new Float64Array(signal.length + span);
  for (let block = 0; block < signal.length; block += span) {
    for (let at = block + span - 1, tail = 0; at >= block; at--) sums[at] = tail += padded[at];
    for (let at = block + 1, head = 0; at < block + span; at++) sums[at] += head += padded[at + span - 1];
  }
  return sums.subarray(0, signal.length);
}

/**
 * Adds a piece to the signal, from `start` on.
 * @param {Float64Array} signal
 * @param {Numbers} piece
 * @param {number} start
 * @param {number} size
 */
export function lay(signal, piece, start, size) {
  const stop = Math.min(piece.length, signal.length - start);
  for (let at = Math.max(-start, 0); at < stop; at++) signal[start + at] += size * piece[at];
}

/**
 * What is left of a vector without its parts along some others.
 * @param {Float64Array} values
 * @param {Numbers[]} axes
 * @param {Numbers[]} measures What measures each part: the axes themselves, if they are orthonormal.
 */
export function without(values, axes, measures = axes) {
  const left = values.slice();
  axes.forEach((axis, which) => lay(left, floats(axis), 0, -dot(values, measures[which])));
  return left;
}

/**
 * (rows·rowsᵀ + ridge·I)⁻¹ rows: what measures the amount of each row in a vector. The matrix is positive
 * definite, so elimination needs no pivots.
 * @param {Float64Array[]} rows
 * @param {number} ridge
 */
export function regression(rows, ridge) {
  const system = rows.map((row, at) =>
    concatenate([fill(rows.length, (column) => dot(row, rows[column]) + (column === at ? ridge : 0)), row]),
  );
  for (const [at, pivot] of system.entries()) {
    for (const row of system) if (row !== pivot) lay(row, pivot, 0, -row[at] / pivot[at]);
  }
  return system.map((row, at) => times(row.subarray(rows.length), 1 / row[at]));
}

/**
 * The first index whose item is past some point, in a list where all the later ones are too.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => boolean} isPast
 */
export function firstPast(items, isPast) {
  const index = items.findIndex(isPast);
  return index < 0 ? items.length : index;
}

/** @param {Numbers} values */
export function deviation(values) {
  const level = mean(values);
  return Math.sqrt(mean(Array.from(values, (value) => (value - level) ** 2)));
}

/** @param {number} logit */
export const sigmoid = (logit) => 1 / (1 + Math.exp(-logit));

/** @param {number} length */
export const hanning = (length) =>
  fill(length, (at) => 0.5 - 0.5 * Math.cos((2 * Math.PI * at) / (length - 1)));

/**
 * 1 for each value that is not NaN, and 0 for the others.
 * @param {Float64Array} values
 */
export const known = (values) => values.map((value) => Number(!Number.isNaN(value)));

/** @param {Numbers} values */
export function countKnown(values) {
  const items = floats(values);
  let count = 0;
  for (let index = 0; index < items.length; index++) if (!Number.isNaN(items[index])) count++;
  return count;
}

/** @param {Float64Array[]} parts */
export function concatenate(parts) {
  const whole = new Float64Array(sum(parts.map((part) => part.length)));
  parts.reduce((start, part) => (whole.set(part, start), start + part.length), 0);
  return whole;
}

/**
 * Puts new values at the end of a series, in place, and drops as many from its start.
 * @param {Float64Array} series
 * @param {Numbers} fresh
 */
export const shiftIn = (series, fresh) =>
  series.copyWithin(0, fresh.length).set(fresh, series.length - fresh.length);

/**
 * @param {Float64Array} values
 * @param {number} factor
 */
export function times(values, factor) {
  const out = new Float64Array(values.length);
  for (let index = 0; index < out.length; index++) out[index] = values[index] * factor;
  return out;
}

/** @param {Float64Array} values */
export function absolute(values) {
  const out = new Float64Array(values.length);
  for (let index = 0; index < out.length; index++) out[index] = Math.abs(values[index]);
  return out;
}

/**
 * @param {Float64Array} values
 * @param {number} amount
 */
export function plus(values, amount) {
  const out = new Float64Array(values.length);
  for (let index = 0; index < out.length; index++) out[index] = values[index] + amount;
  return out;
}

/**
 * @param {Float64Array} values
 * @param {number} low
 * @param {number} high
 */
export function clipped(values, low, high) {
  const out = new Float64Array(values.length);
  for (let index = 0; index < out.length; index++) out[index] = clip(values[index], low, high);
  return out;
}

/**
 * Element by element.
 * @param {Float64Array} one
 * @param {Float64Array} other
 */
export function minus(one, other) {
  const out = new Float64Array(one.length);
  for (let index = 0; index < out.length; index++) out[index] = one[index] - other[index];
  return out;
}

/**
 * Element by element.
 * @param {Float64Array} one
 * @param {Float64Array} other
 */
export function product(one, other) {
  const out = new Float64Array(one.length);
  for (let index = 0; index < out.length; index++) out[index] = one[index] * other[index];
  return out;
}

/**
 * Element by element.
 * @param {Float64Array} one
 * @param {Float64Array} other
 */
export function quotient(one, other) {
  const out = new Float64Array(one.length);
  for (let index = 0; index < out.length; index++) out[index] = one[index] / other[index];
  return out;
}

/**
 * `weights @ rows`.
 * @param {Numbers} weights
 * @param {Numbers[]} rows
 */
export function weightedSum(weights, rows) {
  const out = new Float64Array(rows[0].length);
  rows.forEach((row, which) => lay(out, floats(row), 0, weights[which]));
  return out;
}

/** @param {Float64Array[]} rows */
export const meanOf = (rows) =>
  weightedSum(
    fill(rows.length, () => 1 / rows.length),
    rows,
  );

/**
 * `rows @ rows.T`.
 * @param {Float64Array[]} rows
 */
export const gram = (rows) => rows.map((one) => rows.map((other) => dot(one, other)));

/**
 * `np.linalg.eigh`, smallest first, but with a vector in each row. Their signs need not be numpy's.
 * @param {number[][]} symmetric
 */
export function eigh(symmetric) {
  if (!symmetric.length) return { values: [], vectors: [] };
  const found = new EigenvalueDecomposition(symmetric, { assumeSymmetric: true });
  const vectors = symmetric.map((_, at) => Float64Array.from(found.eigenvectorMatrix.getColumn(at)));
  return { values: found.realEigenvalues, vectors };
}
