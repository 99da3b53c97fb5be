/** edge/models/features.py */

import { _TINY as TINY, LEAD_LIMIT, RESIDUAL_LIMIT, SLOW_KERNEL } from "python/edge/models/features.js";

import { clip, correlate, dot, mean, sorted } from "../numbers.js";

/** @typedef {{values: Float64Array, scale: number}} Feature */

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
  const fast = correlate(residual, SLOW_KERNEL).map((slow, at) => residual[at] - slow);
  const size = fast.map(Math.abs);
  const scale = Math.max(sorted(size)[Math.floor(size.length * 0.75)], 0.25 * mean(size)) + TINY;
  return {
    values: fast.map((value) => clip(Math.asinh(value / scale), -RESIDUAL_LIMIT, RESIDUAL_LIMIT)),
    scale,
  };
}
