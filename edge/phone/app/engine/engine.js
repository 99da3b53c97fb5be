/**
 * edge/engine/engine.py. Each file here ports the Python file of its name, which is the reference and gives
 * the reasons. Leads × samples are an array for each lead.
 */

/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Network } from "../models/network.js" */
/** @import { Results } from "../results.js" */
/** @import { Second } from "./conditioning/buffer.js" */
/** @import { History } from "./maternal/history.js" */

import { LEARNING_HOP, MAX_LEADS } from "python/edge/engine/engine.js";
import { CHECK_TURN, LOOK_AHEAD, STEP, WARM_UP } from "python/edge/engine/timing.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { FecgError } from "../blocks.js";
import { range } from "../numbers.js";
import { Combiner } from "./combining/combiner.js";
import { InputBuffer } from "./conditioning/buffer.js";
import { MaternalFollower } from "./maternal/follow.js";
import { Reporter } from "./output/reporter.js";
import { PeriodicMeasurements } from "./periodic.js";
import { isDue } from "./timing.js";
import { FetalFollower } from "./tracking/follow.js";

/** Await each call before the next. */
export class Engine {
  #buffer;
  #combiner;
  #periodic;
  #maternal;
  #fetal = new FetalFollower();
  #reporter;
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
    this.#maternal = new MaternalFollower(leads);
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
      this.#maternal.add(second);
      this.#periodic.addRaw(second.raw);
      const last = length !== null && this.#maternal.end >= Math.max(length, WINDOW);
      if (this.#maternal.end >= WARM_UP || last) parts.push(...(await this.#step(last ? length : null)));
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
    const history = this.#maternal.cancel(this.#reporter.tracked, this.#reporter.steady);
    const parts = [];
    if (!this.#warm) {
      this.#warm = true;
      const ends = range(history.end, WINDOW - 1, -LEARNING_HOP).reverse();
      await this.#combiner.learn(ends.map((end) => history.until(end)));
      for (const end of range(WINDOW, history.end, STEP))
        parts.push(await this.#follow(history.until(end), null));
    }
    return [...parts, await this.#follow(history, stop)];
  }

  /**
   * @param {History} history
   * @param {number | null} stop
   */
  async #follow(history, stop) {
    const { fetal_beats: settled, steady } = this.#reporter;
    const due = isDue(history.end, CHECK_TURN);
    const whole = history.missing.every((lead) => !lead.slice(-STEP).some(Boolean));
    const kept = steady && !due && history.leads.length > 1 && whole;
    const inference = await (kept ? this.#combiner.keep(history) : this.#combiner.combine(history, settled));
    const track =
      (steady && inference.proven && this.#fetal.goOn(history, inference, settled, due)) ||
      this.#fetal.search(history, inference, settled);
    const results = this.#reporter.report(history, inference, track, stop ?? history.end - LOOK_AHEAD);
    return this.#periodic.extend(results, history, inference.weights, stop);
  }
}
