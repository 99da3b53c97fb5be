/** edge/engine/conditioning/resample.py */

import { HALF_WIDTH } from "python/edge/engine/conditioning/resample.js";
import { RATE_HZ } from "python/edge/results.js";

import { clip, dot, fill, range, round, sum } from "../../numbers.js";

/** @param {number} rate_hz */
export const reach = (rate_hz) => Math.ceil(HALF_WIDTH * Math.max(1, rate_hz / RATE_HZ));

/** At a whole-numbered rate every second starts at the same phase, so the last kernels are kept. */
let kept = { key: "", kernels: /** @type {{start: number, weights: Float64Array}[]} */ ([]) };

/**
 * @param {number} rate_hz
 * @param {number} position
 */
function kernelAt(rate_hz, position) {
  const start = Math.floor(position) + 1 - reach(rate_hz);
  const weights = fill(2 * reach(rate_hz), (tap) => {
    const distance = (start + tap - position) / Math.max(1, rate_hz / RATE_HZ);
    const angle = Math.PI * clip(distance / HALF_WIDTH, -1, 1);
    const sinc = distance ? Math.sin(Math.PI * distance) / (Math.PI * distance) : 1;
    return sinc * (0.42 + 0.5 * Math.cos(angle) + 0.08 * Math.cos(2 * angle)); // Blackman
  });
  const total = sum(weights);
  return { start, weights: weights.map((weight) => weight / total) };
}

/**
 * @param {Float64Array} lead
 * @param {number} rate_hz
 * @param {number} first
 * @param {number} count
 */
export function resample(lead, rate_hz, first, count) {
  if (rate_hz === RATE_HZ) return lead.subarray(round(first), round(first) + count);
  const phase = Number(first.toFixed(6));
  const key = [rate_hz, phase, count].join();
  if (key !== kept.key) {
    kept = { key, kernels: range(0, count).map((at) => kernelAt(rate_hz, phase + at * (rate_hz / RATE_HZ))) };
  }
  return fill(count, (at) => dot(kept.kernels[at].weights, lead.subarray(kept.kernels[at].start)));
}
