/** edge/engine/combining/inference.py, for models that take one lead. */

/** @import { Extraction, Network } from "../../models/network.js" */
/** @import { History } from "../maternal/history.js" */

import { BUMP_AREA, LOBE_REACH, MAX_LOBES, POOL_SPAN } from "python/edge/engine/combining/inference.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { highPass, whiten } from "../../models/features.js";
import { correlate, dot, fill, product, sigmoid, times, weightedSum } from "../../numbers.js";

/**
 * @typedef {object} Inference
 * @property {Float64Array} weights
 * @property {Float64Array} lead
 * @property {Float64Array} residual
 * @property {Extraction} extraction
 * @property {Float64Array} mask
 * @property {Float64Array} confidence
 * @property {boolean} proven
 */

const POOL = fill(POOL_SPAN, () => 1 / BUMP_AREA);

/**
 * @param {Network} model
 * @param {History} history
 * @param {Float64Array} exact_weights
 * @returns {Promise<Inference>}
 */
export async function infer(model, history, exact_weights) {
  const weights = exact_weights.map(Math.fround);
  const [lead, residual] = [weightedSum(weights, history.leads), weightedSum(weights, history.residual)];
  const window = lead.subarray(-WINDOW);
  const sign = dot(product(window, window), window) >= 0 ? 1 : -1;
  const { logits, waveform } = await model.extract(
    times(window, sign),
    times(residual.subarray(-WINDOW), sign),
  );
  const extraction = { logits, waveform: times(waveform, sign) };
  const mask = new Float64Array(WINDOW);
  for (let at = 0; at < WINDOW; at++) mask[at] = sigmoid(logits[at]);
  return { weights, lead, residual, extraction, mask, confidence: pooledConfidence(mask), proven: true };
}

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
  const pooled = correlate(mask, POOL);
  for (let at = 0; at < mask.length; at++) {
    let tallest = 0;
    for (let near = at - LOBE_REACH; near <= at + LOBE_REACH; near += 2) {
      if (near >= 0 && near < mask.length && mask[near] > tallest) tallest = mask[near];
    }
    pooled[at] = Math.max(Math.min(pooled[at], MAX_LOBES * tallest, 1), mask[at]);
  }
  return pooled;
}
