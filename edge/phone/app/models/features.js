/** edge/models/features.py */

import {
  _TINY as TINY,
  _TO_KERNEL as TO_KERNEL,
  _TO_SPECTRUM as TO_SPECTRUM,
  LEAD_LIMIT,
  MEAN_SHARE,
  RESIDUAL_LIMIT,
  SCALE_QUANTILE,
  SLOW_KERNEL,
  WHITENING_FLOOR,
} from "python/edge/models/features.js";

import {
  absolute,
  clip,
  clipped,
  correlate,
  dot,
  fill,
  mean,
  minus,
  ranked,
  times,
  weightedSum,
} from "../numbers.js";

/** @typedef {{values: Float64Array, scale: number}} Feature */

/** @param {Float64Array} signal */
export const highPass = (signal) => minus(signal, correlate(signal, SLOW_KERNEL));

/** @param {Float64Array} fast */
export function whiten(fast) {
  const products = fill(TO_SPECTRUM.length, (lag) => dot(fast.subarray(lag), fast));
  const spectrum = weightedSum(times(products, 1 / (products[0] + TINY * TINY)), TO_SPECTRUM);
  const gains = spectrum.map((power) => (Math.max(power, 0) + WHITENING_FLOOR) ** -0.5);
  const level = correlate(fast, weightedSum(gains, TO_KERNEL));
  for (let at = 0; at < fast.length; at++) if (fast[at] === 0) level[at] = 0;
  return level;
}

/**
 * @param {Float64Array} lead
 * @returns {Feature}
 */
export function leadFeature(lead) {
  const scale = Math.sqrt(dot(lead, lead) / lead.length) + TINY;
  return { values: clipped(times(lead, 1 / scale), -LEAD_LIMIT, LEAD_LIMIT), scale };
}

/**
 * @param {Float64Array} residual
 * @returns {Feature}
 */
export function residualFeature(residual) {
  const fast = highPass(residual);
  const size = absolute(fast);
  const scale =
    Math.max(ranked(size, Math.floor(size.length * SCALE_QUANTILE)), MEAN_SHARE * mean(size)) + TINY;
  for (let at = 0; at < fast.length; at++)
    fast[at] = clip(Math.asinh(fast[at] / scale), -RESIDUAL_LIMIT, RESIDUAL_LIMIT);
  return { values: fast, scale };
}
