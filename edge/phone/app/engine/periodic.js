/** edge/engine/periodic.py */

/** @import { StreamInfo } from "../blocks.js" */
/** @import { Results } from "../results.js" */
/** @import { History } from "./maternal/history.js" */

import { PERIOD, SETTLING, SHORTEST } from "python/edge/engine/periodic.js";
import { LEAD_ROW_S, RATE_HZ } from "python/edge/results.js";

import { concatenate } from "../numbers.js";
import { LeadMeter } from "./leads/figures.js";
import { UterineMeter } from "./uterine/activity.js";
import { ContractionFinder } from "./uterine/contractions.js";

export class PeriodicMeasurements {
  #leads;
  #uterine;
  #contractions = new ContractionFinder();
  /** @type {Float64Array[][]} */
  #raw = [];
  #start = 0;

  /** @param {StreamInfo} info */
  constructor(info) {
    this.#leads = new LeadMeter(info.rate_hz);
    this.#uterine = new UterineMeter(info.labels.length, info.unit === "uV");
  }

  /** @param {Float64Array[]} second */
  addRaw(second) {
    this.#raw.push(second);
  }

  /**
   * @param {Results} results
   * @param {History} history
   * @param {Float64Array} weights
   * @param {number | null} stop
   * @returns {Results}
   */
  extend(results, history, weights, stop) {
    this.#leads.add(results, weights);
    if (stop === null && history.end < this.#start + PERIOD + SETTLING) return results;
    const periods = [];
    do periods.push(this.#measure(history, Math.min(this.#start + PERIOD, stop ?? history.end)));
    while (stop !== null && this.#start < stop);
    const uterine = periods.flatMap((period) => period.uterine);
    if (stop !== null) uterine.push(...this.#uterine.flush(stop / RATE_HZ));
    const lead_figures = periods.flatMap((period) => period.figures);
    return { ...results, lead_figures, uterine, contractions: this.#contractions.push(uterine) };
  }

  /**
   * @param {History} history
   * @param {number} stop
   */
  #measure(history, stop) {
    const start = this.#start;
    this.#start += PERIOD;
    const seconds = this.#raw.splice(0, LEAD_ROW_S);
    while (seconds.length < LEAD_ROW_S) seconds.push(seconds[0].map((lead) => lead.map(() => NaN)));
    const raw = history.leads.map((_, lead) => concatenate(seconds.map((second) => second[lead])));
    const padded = (/** @type {Float64Array | Uint8Array} */ lead, /** @type {number} */ beyond) => {
      const period = new Float64Array(PERIOD).fill(beyond);
      period.set(lead.subarray(start - history.origin, stop - history.origin));
      return period;
    };
    const residual = history.residual.map((lead) => padded(lead, 0));
    const missing = history.missing.map((lead) => padded(lead, 1));
    const figures = stop - start >= SHORTEST ? this.#leads.measure(history, raw, start, stop) : [];
    return { figures, uterine: this.#uterine.push(raw, residual, missing) };
  }
}
