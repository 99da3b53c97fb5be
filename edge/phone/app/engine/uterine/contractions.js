/** edge/engine/uterine/contractions.py */

/** @import { Contraction, UterineActivity } from "../../results.js" */

import { EDGE, MAX_RISE_S, MAX_S, MIN_S, RISE } from "python/edge/engine/uterine/contractions.js";

export class ContractionFinder {
  /** @type {number[]} */
  #values = [];
  #since_peak = 0;
  #peak = 0;
  #edge = 0;

  /** @param {UterineActivity[]} rows */
  push(rows) {
    return rows.flatMap(({ time_s, activity }) => {
      if (activity !== null) return this.#follow(time_s, activity) ?? [];
      this.#restart();
      return [];
    });
  }

  /**
   * @param {number} time_s
   * @param {number} activity
   * @returns {Contraction | null}
   */
  #follow(time_s, activity) {
    const values = this.#values;
    const rising = activity > (values.at(-1) ?? Infinity);
    if (values.push(activity) > MAX_RISE_S + MAX_S) values.shift();
    this.#since_peak++;
    if (rising && activity > this.#peak) {
      const trough = Math.min(...values.slice(-MAX_RISE_S));
      if (this.#peak || activity >= RISE * trough) {
        [this.#peak, this.#since_peak] = [activity, 0];
        this.#edge = trough + EDGE * (activity - trough);
      }
    } else if (this.#peak && (activity < this.#edge || this.#since_peak > MAX_S)) {
      const before = this.#since_peak <= MAX_S ? values.toReversed().slice(this.#since_peak) : [];
      const back = before.findIndex((value) => value < this.#edge);
      const peak_s = time_s - this.#since_peak;
      const start_s = peak_s - (back < 0 ? MAX_S : back);
      this.#restart();
      if (MIN_S <= time_s - start_s && time_s - start_s <= MAX_S) return { start_s, peak_s, stop_s: time_s };
    }
    return null;
  }

  #restart() {
    this.#values = [];
    this.#peak = this.#edge = 0;
  }
}
