/** edge/engine/combining/inference.py */

/** @import { Extraction, Network } from "../../models/network.js" */
/** @import { History } from "../history.js" */

import { BUMP_AREA, LOBE_REACH, MAX_LOBES, POOL_SPAN } from "python/edge/engine/combining/inference.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { correlate, fill, range, sigmoid } from "../../numbers.js";

/** @typedef {Extraction & {mask: Float64Array, confidence: Float64Array}} Inference */

const LOBE_SHIFTS = range(-LOBE_REACH, LOBE_REACH + 1, 2);
const POOL = fill(POOL_SPAN, () => 1 / BUMP_AREA);

/**
 * @param {Network} model
 * @param {History} history
 * @returns {Promise<Inference>}
 */
export async function infer(model, history) {
  const [lead, residual] = [history.lead.subarray(-WINDOW), history.residual.subarray(-WINDOW)];
  const sign = lead.reduce((skew, value) => skew + value * value * value, 0) >= 0 ? 1 : -1;
  const signed = (/** @type {Float64Array} */ signal) => fill(WINDOW, (at) => sign * signal[at]);
  const { logits, waveform } = await model.extract(signed(lead), signed(residual));
  const mask = logits.map(sigmoid);
  const confidence = correlate(mask, POOL).map((pooled, at) =>
    Math.max(
      Math.min(pooled, MAX_LOBES * Math.max(...LOBE_SHIFTS.map((shift) => mask[at + shift] ?? 0)), 1),
      mask[at],
    ),
  );
  return { logits, waveform: signed(waveform), mask, confidence };
}
