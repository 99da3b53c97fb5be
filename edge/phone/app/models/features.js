/** edge/models/features.py */

import {
  _TINY as TINY,
  LEAD_LIMIT,
  MEAN_SHARE,
  RESIDUAL_LIMIT,
  SCALE_QUANTILE,
  SLOW_KERNEL,
} from "python/edge/models/features.js";

import { absolute, clip, clipped, correlate, dot, mean, minus, ranked, times } from "../numbers.js";

/** @typedef {{values: Float64Array, scale: number}} Feature */

/** @param {Float64Array} signal */
export const highPass = (signal) => minus(signal, correlate(signal, SLOW_KERNEL));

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
