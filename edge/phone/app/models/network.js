/** edge/models/network.py and kinds.py, for the kinds that the default model has, on onnxruntime-web. */

import { env, InferenceSession, Tensor } from "onnxruntime-web/wasm";
import { WINDOW } from "python/edge/models/extractor.js";
import { RESIDUAL_LIMIT } from "python/edge/models/features.js";
import { LOGIT_RANGE } from "python/edge/models/kinds.js";
import { MODEL } from "python/edge/phone/facts.js";

import { clipped } from "../numbers.js";
import { leadFeature, residualFeature } from "./features.js";

/**
 * @typedef {object} Network
 * @property {string} name
 * @property {Calibration} calibration
 * @property {(lead: Float64Array, residual: Float64Array) => Promise<Extraction>} extract
 */

/** @typedef {{slope: number, offset: number, irregular: number}} Calibration */
/** @typedef {{logits: Float64Array, waveform: Float64Array}} Extraction */

/**
 * @param {Uint8Array} graph
 * @param {Uint8Array} runtime The WebAssembly.
 * @returns {Promise<Network>}
 */
export async function loadNetwork(graph, runtime) {
  // One thread needs no cross-origin isolation, so any static host will do.
  Object.assign(env.wasm, { numThreads: 1, wasmBinary: runtime });
  const session = await InferenceSession.create(graph);
  return {
    name: MODEL.name,
    calibration: MODEL.calibration,
    async extract(lead, residual) {
      /** @type {Record<string, import("./features.js").Feature>} */
      const features = { lead: leadFeature(lead), residual: residualFeature(residual) };
      const input = new Float32Array(MODEL.inputs.length * WINDOW);
      MODEL.inputs.forEach((kind, channel) => input.set(features[kind].values, channel * WINDOW));
      const tensor = new Tensor("float32", input, [1, MODEL.inputs.length, WINDOW]);
      const outputs = await session.run({ [session.inputNames[0]]: tensor });
      const output = /** @type {Float32Array} */ (outputs[session.outputNames[0]].data);
      const [logits, fetal] = ["logits", "fetal_asinh"].map(
        (kind) => new Float64Array(output.subarray(MODEL.outputs.indexOf(kind) * WINDOW).subarray(0, WINDOW)),
      );
      const waveform = clipped(fetal, -RESIDUAL_LIMIT, RESIDUAL_LIMIT);
      for (let at = 0; at < WINDOW; at++) waveform[at] = Math.sinh(waveform[at]) * features.residual.scale;
      return { logits: clipped(logits, LOGIT_RANGE[0], LOGIT_RANGE[1]), waveform };
    },
  };
}
