/**
 * edge/engine/engine.py. Each file here ports the Python file of its name, which is the reference and gives
 * the reasons. Leads × samples are an array for each lead.
 */

/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Network } from "../models/network.js" */
/** @import { Results } from "../results.js" */
/** @import { Second } from "./conditioning/buffer.js" */

import { LEARNING_HOP, MAX_LEADS } from "python/edge/engine/engine.js";
import { HISTORY, LOOK_AHEAD, STEP, WARM_UP } from "python/edge/engine/timing.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { FecgError } from "../blocks.js";
import { concatenate, range } from "../numbers.js";
import { cancelMaternal } from "./maternal/cancel.js";
import { detectMaternal } from "./maternal/detect.js";
import { separateHearts } from "./maternal/separate.js";
import { likelyPositions } from "./beats.js";
import { Combiner } from "./combining/combiner.js";
import { History } from "./history.js";
import { weighEvidence } from "./tracking/evidence.js";
import { Reporter } from "./output/reporter.js";
import { PeriodicMeasurements } from "./periodic.js";
import { InputBuffer } from "./conditioning/buffer.js";
import { Tracker } from "./tracking/viterbi.js";

/**
 * @param {Float64Array} history
 * @param {Float64Array} second
 */
const extended = (history, second) => concatenate([history.subarray(STEP - HISTORY), second]);

/** Await each call before the next. */
export class Engine {
  #buffer;
  #combiner;
  #periodic;
  #tracker = new Tracker();
  #reporter;
  #leads;
  #lost = new Float64Array();
  #end = 0;
  #warm = false;

  /**
   * @param {StreamInfo} info
   * @param {Network} model
   */
  constructor(info, model) {
    const leads = info.labels.length;
    if (leads > MAX_LEADS)
      throw new FecgError(`This belt has ${leads} leads, and the app takes up to ${MAX_LEADS}.`);
    this.#reporter = new Reporter(model.calibration);
    this.#buffer = new InputBuffer(info);
    this.#combiner = new Combiner(model, leads);
    this.#periodic = new PeriodicMeasurements(info);
    this.#leads = info.labels.map(() => new Float64Array());
  }

  /** @param {Block} block */
  push(block) {
    return this.#run(this.#buffer.push(block), null);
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
      this.#leads = this.#leads.map((lead, at) => extended(lead, second.leads[at]));
      this.#lost = extended(this.#lost, second.lost);
      this.#periodic.addRaw(second.raw);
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
      lead_figures: parts.flatMap((part) => part.lead_figures),
      uterine: parts.flatMap((part) => part.uterine),
      contractions: parts.flatMap((part) => part.contractions),
    };
  }

  /** @param {number | null} stop */
  async #step(stop) {
    const origin = this.#end - this.#lost.length;
    const fetal = likelyPositions(this.#reporter.tracked).map((position) => position - origin);
    const mother = separateHearts(this.#leads, detectMaternal(this.#leads), fetal);
    const residual = this.#leads.map((lead) => cancelMaternal(lead, mother.beats));
    const history = History.of(origin, this.#leads, residual, this.#lost, mother);
    const parts = [];
    if (!this.#warm) {
      this.#warm = true;
      const ends = range(this.#end, WINDOW - 1, -LEARNING_HOP).reverse();
      await this.#combiner.learn(ends.map((end) => history.until(end)));
      for (const end of range(WINDOW, this.#end, STEP))
        parts.push(await this.#follow(history.until(end), null));
    }
    return [...parts, await this.#follow(history, stop)];
  }

  /**
   * @param {History} history
   * @param {number | null} stop
   */
  async #follow(history, stop) {
    const settled = this.#reporter.fetal_beats;
    const inference = await this.#combiner.combine(history, likelyPositions(settled));
    const evidence = weighEvidence(history, inference, settled);
    const path = this.#tracker.follow(evidence, settled);
    const results = this.#reporter.report(
      history,
      inference,
      evidence,
      path,
      stop ?? history.end - LOOK_AHEAD,
    );
    return this.#periodic.extend(results, history, inference.weights, stop);
  }
}
