/**
 * edge/engine/engine.py, for one lead. Each file here ports the Python file of its name, which is the
 * reference and gives the reasons.
 */

/** @import { Network } from "../models/network.js" */
/** @import { Results } from "../results.js" */
/** @import { Second } from "./timeline.js" */

import { HISTORY, LOOK_AHEAD, STEP, WARM_UP } from "python/edge/engine/clockwork.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { range } from "../numbers.js";
import { cancelMother } from "./cancel.js";
import { findMother } from "./maternal.js";
import { listen, Recent } from "./recent.js";
import { support } from "./refine.js";
import { Reporter } from "./reporter.js";
import { Timeline } from "./timeline.js";
import { Tracker } from "./track.js";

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
  #timeline;
  #tracker = new Tracker();
  #reporter = new Reporter();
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
    this.#timeline = new Timeline(rate_hz);
  }

  /**
   * @param {number} first_index
   * @param {Float64Array} samples
   * @param {Uint8Array} lead_off
   */
  push(first_index, samples, lead_off) {
    return this.#run(this.#timeline.push(first_index, samples, lead_off), null);
  }

  flush() {
    const { length } = this.#timeline;
    return this.#run(length ? this.#timeline.flush(WINDOW) : [], length);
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
    const mother = findMother(this.#lead);
    const residual = cancelMother(this.#lead, mother.beats);
    const recent = new Recent(this.#end - this.#lost.length, this.#lead, residual, this.#lost, mother);
    const parts = [];
    for (const end of this.#warm ? [] : range(WINDOW, this.#end, STEP))
      parts.push(await this.#follow(recent.until(end), null));
    this.#warm = true;
    return [...parts, await this.#follow(recent, stop)];
  }

  /**
   * @param {Recent} recent
   * @param {number | null} stop
   */
  async #follow(recent, stop) {
    const heard = await listen(this.#model, recent);
    const settled = this.#reporter.fetal_beats;
    const path = this.#tracker.follow(
      heard.logits,
      support(recent.residual, recent.origin, settled),
      settled,
    );
    return this.#reporter.report(recent, heard, path, stop ?? recent.end - LOOK_AHEAD);
  }
}
