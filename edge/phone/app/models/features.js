/** edge/models/features.py */

import {
  _TINY as TINY,
  LEAD_LIMIT,
  MEAN_SHARE,
  RESIDUAL_LIMIT,
  SCALE_QUANTILE,
  SLOW_KERNEL,
} from "python/edge/models/features.js";

import { clip, correlate, dot, mean, sorted } from "../numbers.js";

/** @typedef {{values: Float64Array, scale: number}} Feature */

/** @param {Float64Array} signal */
export const highPass = (signal) => correlate(signal, SLOW_KERNEL).map((slow, at) => signal[at] - slow);

/**
 * @param {Float64Array} lead
 * @returns {Feature}
 */
export function leadFeature(lead) {
  const scale = Math.sqrt(dot(lead, lead) / lead.length) + TINY;
  return { values: lead.map((value) => clip(value / scale, -LEAD_LIMIT, LEAD_LIMIT)), scale };
}

/**
 * @param {Float64Array} residual
 * @returns {Feature}
 */
export function residualFeature(residual) {
  const fast = highPass(residual);
  const size = fast.map(Math.abs);
  const scale =
    Math.max(sorted(size)[Math.floor(size.length * SCALE_QUANTILE)], MEAN_SHARE * mean(size)) + TINY;
  return {
    values: fast.map((value) => clip(Math.asinh(value / scale), -RESIDUAL_LIMIT, RESIDUAL_LIMIT)),
    scale,
  };
}
