/** edge/engine/conditioning/buffer.py */

/** @import { Block, StreamInfo } from "../../blocks.js" */

import { STEP } from "python/edge/engine/timing.js";
import { _SANE as SANE } from "python/edge/engine/conditioning/buffer.js";
import { RATE_HZ } from "python/edge/results.js";

import { endIndex, FecgError } from "../../blocks.js";
import { fill } from "../../numbers.js";
import { condition, rawSpan } from "./filtering.js";

/** @typedef {{leads: Float64Array[], lost: Float64Array, raw: Float64Array[]}} Second `lost` is 1 where nothing arrived at all. */

export class InputBuffer {
  #rate_hz;
  #next = 0;
  #made = 0;
  #origin = 0;
  #needed = 0;
  #raw;
  #arrived;

  /** @param {StreamInfo} info */
  constructor({ rate_hz, labels }) {
    this.#rate_hz = rate_hz;
    [this.#origin, this.#needed] = rawSpan(0, STEP, rate_hz);
    const room = this.#needed - this.#origin + 2;
    this.#raw = labels.map(() => new Float64Array(room).fill(NaN));
    this.#arrived = new Uint8Array(room);
  }

  get length() {
    return Math.ceil((this.#next * RATE_HZ) / this.#rate_hz);
  }

  /** @param {Block} block */
  *push(block) {
    const { first_index, samples, lead_off } = block;
    if (samples.length !== this.#raw.length) {
      throw new FecgError(`A block must have ${this.#raw.length} leads, not ${samples.length}.`);
    }
    while (samples[0].length && this.#next < endIndex(block)) {
      const stop = Math.min(endIndex(block), this.#needed);
      for (const [lead, raw] of this.#raw.entries()) {
        for (let index = Math.max(this.#next, first_index); index < stop; index++) {
          const value = samples[lead][index - first_index];
          const off = lead_off[lead][index - first_index];
          const usable = Math.abs(value) < SANE;
          raw[index - this.#origin] = usable && !off ? value : NaN;
          if (usable || off) this.#arrived[index - this.#origin] = 1;
        }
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
    const leads = this.#raw.map((lead) =>
      condition(lead.subarray(0, this.#needed - origin), rate_hz, start, start + STEP),
    );
    const span = [start, start + STEP].map((edge) => Math.trunc((edge * rate_hz) / RATE_HZ) - origin);
    const raw = this.#raw.map((lead) => lead.slice(...span));
    const lost = fill(
      STEP,
      (at) => 1 - this.#arrived[Math.trunc((start + at) * (rate_hz / RATE_HZ)) - origin],
    );

    this.#made += STEP;
    [this.#origin, this.#needed] = rawSpan(this.#made, this.#made + STEP, rate_hz);
    const shift = this.#origin - origin;
    for (const lead of this.#raw) lead.copyWithin(0, shift).fill(NaN, -shift);
    this.#arrived.copyWithin(0, shift).fill(0, -shift);
    return { leads, lost, raw };
  }
}
