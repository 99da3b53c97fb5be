/** edge/engine/combining/inference.py, for models that take one lead. */

/** @import { Extraction, Network } from "../../models/network.js" */
/** @import { History } from "../maternal/history.js" */

import { BUMP_AREA, LOBE_REACH, MAX_LOBES, POOL_SPAN } from "python/edge/engine/combining/inference.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { highPass, whiten } from "../../models/features.js";
import { dot, product, sigmoid, slidingSum, times, weightedSum } from "../../numbers.js";

/**
 * The part of an inference that covers the last window, which is enough to compare weights.
 * @typedef {object} ModelRun
 * @property {Float64Array} weights
 * @property {Extraction} extraction
 * @property {Float64Array} mask
 * @property {Float64Array} confidence
 */

/** @typedef {ModelRun & {lead: Float64Array, residual: Float64Array, proven: boolean}} Inference */

/**
 * @param {Network} model
 * @param {History} history
 * @param {Float64Array} exact_weights
 * @returns {Promise<ModelRun>}
 */
export async function runModel(model, history, exact_weights) {
  const weights = exact_weights.map(Math.fround);
  const [window, residual] = [history.leads, history.residual].map((leads) =>
    weightedSum(
      weights,
      leads.map((lead) => lead.subarray(-WINDOW)),
    ),
  );
  const sign = dot(product(window, window), window) >= 0 ? 1 : -1;
  const { logits, waveform } = await model.extract(times(window, sign), times(residual, sign));
  const extraction = { logits, waveform: times(waveform, sign) };
  const mask = new Float64Array(WINDOW);
  for (let at = 0; at < WINDOW; at++) mask[at] = sigmoid(logits[at]);
  return { weights, extraction, mask, confidence: pooledConfidence(mask) };
}

/**
 * @param {History} history
 * @param {ModelRun} run
 * @param {Float64Array} lead The one to show.
 * @returns {Inference}
 */
export const inferenceOf = (history, run, lead = weightedSum(run.weights, history.leads), proven = true) => ({
  ...run,
  lead,
  residual: weightedSum(run.weights, history.residual),
  proven,
});

/** @type {WeakMap<Float64Array, Float64Array>} */
const WHITENED = new WeakMap();

/** @param {Inference} inference */
export function whitened({ residual }) {
  const level = WHITENED.get(residual) ?? whiten(highPass(residual));
  WHITENED.set(residual, level);
  return level;
}

/** @param {Float64Array} mask */
function pooledConfidence(mask) {
  const pooled = slidingSum(mask, POOL_SPAN);
  for (let at = 0; at < mask.length; at++) {
    let tallest = 0;
    for (let near = at - LOBE_REACH; near <= at + LOBE_REACH; near += 2) {
      if (near >= 0 && near < mask.length && mask[near] > tallest) tallest = mask[near];
    }
    pooled[at] = Math.max(Math.min(pooled[at] / BUMP_AREA, MAX_LOBES * tallest, 1), mask[at]);
  }
  return pooled;
}
