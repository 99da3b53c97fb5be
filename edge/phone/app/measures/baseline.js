/** edge/measures/baseline.py */

import {
  AWAY_BPM,
  BACK_BPM,
  BANDS_BPM,
  BLOCK_ROWS,
  HIGH_BPM,
  LASTING,
  LOW_BPM,
  MAX_LOST,
  MIN_BLOCK_ROWS,
  MIN_BASELINE_SPAN,
  MINUTE,
  MEAN_REACH,
  PRIOR_BPM,
  PRIOR_WEIGHT,
  STEADY_BPM,
  MEDIAN_WINDOW,
} from "python/edge/measures/baseline.js";
import { USUAL_BPM } from "python/edge/results.js";

import { middle, weightedMedian } from "../dsp/arrays.js";
import { clip, median, range, slide } from "../numbers.js";

/** @param {Float32Array} rates_bpm */
export function baselineBpm(rates_bpm) {
  /** @type {{block: number, bpm: number}[][]} */
  const parts = [];
  let last = -Infinity;
  for (const block of range(0, rates_bpm.length / BLOCK_ROWS)) {
    const rates = rates_bpm.subarray(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS).filter(Number.isFinite);
    if (rates.length < MIN_BLOCK_ROWS) continue;
    if (block - last > MAX_LOST) parts.push([]);
    parts[parts.length - 1].push({ block, bpm: middle(rates) });
    last = block;
  }
  const baseline = new Float32Array(rates_bpm.length).fill(NaN);
  for (const part of parts.filter(({ length }) => length >= MIN_BASELINE_SPAN)) {
    for (const [at, level] of levelsOf(part.map(({ bpm }) => bpm)).entries()) {
      const { block } = part[at];
      const [start, stop] = [at ? block : Math.max(0, block - 1), part[at + 1]?.block ?? block + 2];
      baseline.fill(level, start * BLOCK_ROWS, stop * BLOCK_ROWS);
    }
  }
  return baseline.map((level, row) => (Number.isNaN(rates_bpm[row]) ? NaN : level));
}

/**
 * @param {Float32Array} rates_bpm
 * @param {Float32Array} baseline
 */
export const isProvisional = (rates_bpm, baseline) =>
  rates_bpm.filter((bpm, row) => Math.abs(bpm - baseline[row]) < AWAY_BPM).length < LASTING * BLOCK_ROWS;

/** @param {number} bpm */
function prior(bpm) {
  const at = Math.max(
    0,
    PRIOR_BPM.slice(0, -1).findLastIndex((knot) => knot <= bpm),
  );
  return slide(bpm, PRIOR_BPM.slice(at), PRIOR_WEIGHT.slice(at));
}

/** @param {number[]} bpm */
function levelsOf(bpm) {
  const steadiness = bpm.map((_, at) => {
    const around = bpm.slice(Math.max(0, at - 1), at + 2);
    return 1 / (1 + ((Math.max(...around) - Math.min(...around)) / STEADY_BPM) ** 2);
  });
  const weights = steadiness.map((steady, at) => steady * prior(bpm[at]));
  for (const [start, stop] of discountLongFalls(bpm, weights)) steadiness.fill(0, start, stop);

  let levels = bpm.slice();
  for (const block of range(0, bpm.length, MINUTE)) {
    const start = clip(
      block + Math.floor((MINUTE - MEDIAN_WINDOW) / 2),
      0,
      Math.max(0, bpm.length - MEDIAN_WINDOW),
    );
    levels.fill(levelOf(bpm, weights, [start, start + MEDIAN_WINDOW]), block, block + MINUTE);
  }
  followLastingChanges(bpm, levels);
  for (const band_bpm of BANDS_BPM) levels = localMean(bpm, steadiness, levels, band_bpm);

  const held = levels.filter((level, at) => Math.abs(bpm[at] - level) < AWAY_BPM).length;
  const may_be_a_fall = median(levels) < LOW_BPM && bpm.length < LASTING;
  return held < MIN_BASELINE_SPAN || may_be_a_fall ? [] : levels;
}

/**
 * @param {number[]} bpm
 * @param {number[]} weights
 * @param {number[]} span
 */
const levelOf = (bpm, weights, [start, stop]) =>
  weightedMedian(bpm.slice(start, stop), weights.slice(start, stop));

/**
 * @param {number[]} bpm
 * @param {number} block
 * @param {number} level
 * @param {number} step
 */
function returnTo(bpm, block, level, step) {
  const side = Math.sign(bpm[block] - level);
  while (side * (bpm[block] - level) >= BACK_BPM) block += step;
  return block;
}

/**
 * @param {number[]} bpm
 * @param {number[]} weights
 */
function discountLongFalls(bpm, weights) {
  const falls = [];
  for (let start = 0; start < bpm.length; start++) {
    const before = [Math.max(0, start - LASTING), start];
    const level = levelOf(
      bpm,
      weights,
      start ? before : [Math.min(LASTING, bpm.length - MIN_BASELINE_SPAN), 2 * LASTING],
    );
    const stop = bpm[start] <= level - AWAY_BPM ? returnTo(bpm, start, level, 1) : start;
    if (stop - start >= LASTING) start += LASTING - 1;
    else if (stop - start >= MIN_BASELINE_SPAN && stop - start <= bpm.length - MIN_BASELINE_SPAN) {
      const sides = [before, [stop, stop + LASTING]].filter((side) => bpm.slice(...side).length);
      const floor = median(bpm.slice(start, stop));
      const rim = Math.min(...sides.map((side) => levelOf(bpm, weights, side)));
      const likely =
        start || bpm.length - stop >= LASTING || Math.abs(rim - USUAL_BPM) < Math.abs(floor - USUAL_BPM);
      if (floor + AWAY_BPM <= rim && rim < HIGH_BPM && likely) {
        falls.push([start, stop]);
        for (const at of range(start, stop)) weights[at] *= 1e-3;
        start = stop - 1;
      }
    }
  }
  return falls;
}

/**
 * @param {number[]} bpm
 * @param {number[]} levels
 */
function followLastingChanges(bpm, levels) {
  for (let block = 0; block < bpm.length; block++) {
    if (Math.abs(bpm[block] - levels[block]) < AWAY_BPM) continue;
    const [start, stop] = [
      returnTo(bpm, block, levels[block], -1) + 1,
      returnTo(bpm, block, levels[block], 1),
    ];
    if (stop - start < LASTING) continue;
    for (const inside of range(start, stop)) {
      const first = Math.max(start, Math.min(inside - LASTING, stop - 2 * LASTING));
      levels[inside] = median(bpm.slice(first, Math.min(stop, first + 2 * LASTING)));
    }
    block = stop - 1;
  }
}

/**
 * @param {number[]} bpm
 * @param {number[]} steadiness
 * @param {number[]} levels
 * @param {number} band_bpm
 */
const localMean = (bpm, steadiness, levels, band_bpm) =>
  levels.map((level, block) => {
    let [pull, total] = [0, 1e-6];
    for (let at = Math.max(0, block - MEAN_REACH); at <= Math.min(bpm.length - 1, block + MEAN_REACH); at++) {
      if (Math.abs(bpm[at] - level) >= band_bpm) continue;
      const weight = steadiness[at] ** 2 * (1 - Math.abs(at - block) / (MEAN_REACH + 1));
      pull += weight * (bpm[at] - level);
      total += weight;
    }
    return level + pull / total;
  });
