/** edge/engine/conditioning/buffer.py */

import { STEP } from "python/edge/engine/timing.js";
import { _SANE as SANE } from "python/edge/engine/conditioning/buffer.js";
import { RATE_HZ } from "python/edge/results.js";

import { fill } from "../../numbers.js";
import { condition, rawSpan } from "./filtering.js";

/** @typedef {{lead: Float64Array, lost: Float64Array}} Second `lost` is 1 where nothing arrived at all. */

export class InputBuffer {
  #rate_hz;
  #next = 0;
  #made = 0;
  #origin = 0;
  #needed = 0;
  #raw;
  #arrived;

  /** @param {number} rate_hz */
  constructor(rate_hz) {
    this.#rate_hz = rate_hz;
    [this.#origin, this.#needed] = rawSpan(0, STEP, rate_hz);
    this.#raw = new Float64Array(this.#needed - this.#origin + 2).fill(NaN);
    this.#arrived = new Uint8Array(this.#raw.length);
  }

  get length() {
    return Math.ceil((this.#next * RATE_HZ) / this.#rate_hz);
  }

  /**
   * @param {number} first_index
   * @param {Float64Array} samples
   * @param {Uint8Array} lead_off
   */
  *push(first_index, samples, lead_off) {
    const end_index = first_index + samples.length;
    while (samples.length && this.#next < end_index) {
      const stop = Math.min(end_index, this.#needed);
      for (let index = Math.max(this.#next, first_index); index < stop; index++) {
        const [value, off] = [samples[index - first_index], lead_off[index - first_index]];
        const usable = Math.abs(value) < SANE;
        this.#raw[index - this.#origin] = usable && !off ? value : NaN;
        this.#arrived[index - this.#origin] = Number(usable || off);
      }
      this.#next = stop;
      if (stop === this.#needed) yield this.#takeSecond();
    }
  }

  /** @param {number} least */
  *flush(least) {
    while (this.#made < Math.max(this.length, least)) yield this.#takeSecond();
  }

  /** @returns {Second} */
  #takeSecond() {
    const [rate_hz, start, origin] = [this.#rate_hz, this.#made, this.#origin];
    const lead = condition(this.#raw.subarray(0, this.#needed - origin), rate_hz, start, start + STEP);
    const lost = fill(
      STEP,
      (at) => 1 - this.#arrived[Math.trunc((start + at) * (rate_hz / RATE_HZ)) - origin],
    );

    this.#made += STEP;
    [this.#origin, this.#needed] = rawSpan(this.#made, this.#made + STEP, rate_hz);
    const shift = this.#origin - origin;
    this.#raw.copyWithin(0, shift).fill(NaN, -shift);
    this.#arrived.copyWithin(0, shift).fill(0, -shift);
    return { lead, lost };
  }
}
