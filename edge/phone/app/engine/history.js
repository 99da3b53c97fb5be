/** edge/engine/history.py */

/** @import { MaternalBeats } from "./maternal/detect.js" */
/** @import { Span } from "../dsp/arrays.js" */

import { GAP } from "python/edge/engine/timing.js";

import { fill, firstPast } from "../numbers.js";
import { runs, zeroGaps } from "../dsp/arrays.js";

export class History {
  /**
   * @param {number} origin
   * @param {Float64Array} lead NaN where missing, as is `residual`.
   * @param {Float64Array} residual
   * @param {Float64Array} lost
   * @param {MaternalBeats} mother
   */
  constructor(origin, lead, residual, lost, mother) {
    this.origin = origin;
    this.lead = zeroGaps(lead);
    this.residual = zeroGaps(residual);
    this.missing = new Uint8Array(lead.length);
    for (let at = 0; at < lead.length; at++) if (Number.isNaN(lead[at])) this.missing[at] = 1;
    this.lost = lost;
    this.mother = mother;
    this.end = origin + lost.length;
  }

  /** @param {number} end */
  until(end) {
    const stop = end - this.origin;
    const seen = firstPast(this.mother.beats, (beat) => beat >= stop);
    const mother = {
      beats: this.mother.beats.slice(0, seen),
      confidences: this.mother.confidences.slice(0, seen),
    };
    const lead = fill(stop, (at) => (this.missing[at] ? NaN : this.lead[at]));
    return new History(
      this.origin,
      lead,
      this.residual.subarray(0, stop),
      this.lost.subarray(0, stop),
      mother,
    );
  }

  /** @returns {Span[]} */
  gaps() {
    return runs(this.missing.length, (at) => this.missing[at] > 0)
      .filter(([start, stop]) => stop - start > GAP)
      .map(([start, stop]) => [this.origin + start, this.origin + stop]);
  }
}
