/** edge/engine/leads/figures.py */

/** @import { Beat, LeadFigures, Results } from "../../results.js" */
/** @import { History } from "../maternal/history.js" */

import { RATE_HZ } from "python/edge/results.js";

import { TINY } from "../../dsp/arrays.js";
import { argmax, mean, round, sum } from "../../numbers.js";
import { mainsRms } from "./mains.js";
import { fetalSize, maternalSize, noiseRms } from "./sizes.js";

export class LeadMeter {
  #rate_hz;
  /** @type {Beat[]} */
  #beats = [];
  /** @type {{time_s: number, contact: Results["contact"], weights: Float64Array}[]} */
  #steps = [];

  /** @param {number} rate_hz */
  constructor(rate_hz) {
    this.#rate_hz = rate_hz;
  }

  /**
   * @param {Results} results
   * @param {Float64Array} weights
   */
  add({ beats, rates, contact }, weights) {
    this.#beats.push(...beats);
    if (rates.length) this.#steps.push({ time_s: rates[rates.length - 1].time_s, contact, weights });
  }

  /**
   * @param {History} history
   * @param {Float64Array[]} raw
   * @param {number} start
   * @param {number} stop
   * @returns {LeadFigures[]}
   */
  measure(history, raw, start, stop) {
    const within = this.#steps.filter((step) => step.time_s < stop / RATE_HZ);
    const steps = this.#steps.splice(0, within.length || this.#steps.length);
    if (!steps.length) return [];
    const [fetal, maternal] = [this.#reliable("fetal", start, stop), this.#reliable("maternal", start, stop)];
    const weights = steps.map((step) => step.weights.map(Math.abs));
    const mains = mainsRms(raw, this.#rate_hz);
    this.#beats = this.#beats.filter((beat) => beat.time_s >= stop / RATE_HZ);

    const span = [start - history.origin, stop - history.origin];
    return history.leads.map((signal, lead) => {
      const missing = history.missing[lead].subarray(...span);
      const residual = history.residual[lead].subarray(...span);
      const states = steps.map((step) => step.contact[lead].state);
      const state = states[argmax(states.map((one) => states.filter((other) => other === one).length))];
      const known = (/** @type {number} */ value) => (state === "off" || Number.isNaN(value) ? null : value);
      return {
        time_s: start / RATE_HZ,
        lead,
        state,
        fetal_uv: known(fetalSize(residual, missing, fetal, maternal)),
        maternal_uv: known(maternalSize(signal.subarray(...span), missing, maternal)),
        noise_uv: known(noiseRms(residual, missing, fetal, maternal)),
        mains_uv: known(mains[lead]),
        weight: known(mean(weights.map((all) => all[lead] / (sum(all) + TINY ** 2)))),
      };
    });
  }

  /**
   * @param {Beat["heart"]} heart
   * @param {number} start
   * @param {number} stop
   */
  #reliable(heart, start, stop) {
    return this.#beats
      .filter((beat) => beat.heart === heart && beat.reliable)
      .map((beat) => round(beat.time_s * RATE_HZ) - start)
      .filter((position) => position < stop - start);
  }
}
