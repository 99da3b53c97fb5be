/**
 * edge/engine/engine.py, for one lead. Each file here ports the Python file of its name, which is the
 * reference and gives the reasons.
 */

/** @import { Network } from "../models/network.js" */
/** @import { Results } from "../results.js" */
/** @import { Second } from "./conditioning/buffer.js" */

import { HISTORY, LOOK_AHEAD, STEP, WARM_UP } from "python/edge/engine/timing.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { range } from "../numbers.js";
import { cancelMaternal } from "./maternal/cancel.js";
import { detectMaternal } from "./maternal/detect.js";
import { separateHearts } from "./maternal/separate.js";
import { likelyPositions } from "./beats.js";
import { infer } from "./combining/inference.js";
import { History } from "./history.js";
import { weighEvidence } from "./tracking/evidence.js";
import { Reporter } from "./output/reporter.js";
import { InputBuffer } from "./conditioning/buffer.js";
import { Tracker } from "./tracking/viterbi.js";

/**
 * @param {Float64Array} history
 * @param {Float64Array} second
 */
function extended(history, second) {
  const kept = history.subarray(STEP - HISTORY);
  const longer = new Float64Array(kept.length + second.length);
  longer.set(kept);
  longer.set(second, kept.length);
  return longer;
}

/** Await each call before the next. */
export class Engine {
  #model;
  #buffer;
  #tracker = new Tracker();
  #reporter;
  #lead = new Float64Array();
  #lost = new Float64Array();
  #end = 0;
  #warm = false;

  /**
   * @param {number} rate_hz
   * @param {Network} model
   */
  constructor(rate_hz, model) {
    this.#model = model;
    this.#reporter = new Reporter(model.calibration);
    this.#buffer = new InputBuffer(rate_hz);
  }

  /**
   * @param {number} first_index
   * @param {Float64Array} samples
   * @param {Uint8Array} lead_off
   */
  push(first_index, samples, lead_off) {
    return this.#run(this.#buffer.push(first_index, samples, lead_off), null);
  }

  flush() {
    const { length } = this.#buffer;
    return this.#run(length ? this.#buffer.flush(WINDOW) : [], length);
  }

  /**
   * @param {Iterable<Second>} seconds
   * @param {number | null} length
   * @returns {Promise<Results>}
   */
  async #run(seconds, length) {
    const parts = [];
    for (const second of seconds) {
      this.#lead = extended(this.#lead, second.lead);
      this.#lost = extended(this.#lost, second.lost);
      this.#end += STEP;
      const last = length !== null && this.#end >= Math.max(length, WINDOW);
      if (this.#end >= WARM_UP || last) parts.push(...(await this.#step(last ? length : null)));
    }
    return {
      beats: parts.flatMap((part) => part.beats),
      rates: parts.flatMap((part) => part.rates),
      traces: parts.flatMap((part) => part.traces),
      average_beat: parts.at(-1)?.average_beat ?? null,
      contact: parts.at(-1)?.contact ?? [],
    };
  }

  /** @param {number | null} stop */
  async #step(stop) {
    const origin = this.#end - this.#lost.length;
    const fetal = likelyPositions(this.#reporter.tracked).map((position) => position - origin);
    const mother = separateHearts(this.#lead, detectMaternal(this.#lead), fetal);
    const residual = cancelMaternal(this.#lead, mother.beats);
    const history = new History(origin, this.#lead, residual, this.#lost, mother);
    const parts = [];
    for (const end of this.#warm ? [] : range(WINDOW, this.#end, STEP))
      parts.push(await this.#follow(history.until(end), null));
    this.#warm = true;
    return [...parts, await this.#follow(history, stop)];
  }

  /**
   * @param {History} history
   * @param {number | null} stop
   */
  async #follow(history, stop) {
    const inference = await infer(this.#model, history);
    const settled = this.#reporter.fetal_beats;
    const evidence = weighEvidence(history, inference, settled);
    const path = this.#tracker.follow(evidence, settled);
    return this.#reporter.report(history, inference, evidence, path, stop ?? history.end - LOOK_AHEAD);
  }
}
