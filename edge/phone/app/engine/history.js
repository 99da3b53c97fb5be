/** edge/engine/history.py */

/** @import { MaternalBeats } from "./maternal/detect.js" */
/** @import { Span } from "../dsp/arrays.js" */

import { GAP } from "python/edge/engine/timing.js";

import { firstPast } from "../numbers.js";
import { runs, zeroGaps } from "../dsp/arrays.js";

export class History {
  /**
   * @param {number} origin
   * @param {Float64Array[]} leads
   * @param {Float64Array[]} residual
   * @param {Uint8Array[]} missing
   * @param {Float64Array} lost
   * @param {MaternalBeats} mother
   */
  constructor(origin, leads, residual, missing, lost, mother) {
    this.origin = origin;
    this.leads = leads;
    this.residual = residual;
    this.missing = missing;
    this.lost = lost;
    this.mother = mother;
    this.end = origin + lost.length;
  }

  /**
   * @param {number} origin
   * @param {Float64Array[]} leads NaN where missing, as is `residual`.
   * @param {Float64Array[]} residual
   * @param {Float64Array} lost
   * @param {MaternalBeats} mother
   */
  static of(origin, leads, residual, lost, mother) {
    const missing = leads.map((lead) => {
      const flags = new Uint8Array(lead.length);
      if (!lead.includes(NaN)) return flags;
      for (let at = 0; at < lead.length; at++) if (Number.isNaN(lead[at])) flags[at] = 1;
      return flags;
    });
    return new History(origin, leads.map(zeroGaps), residual.map(zeroGaps), missing, lost, mother);
  }

  /** @param {number} end */
  until(end) {
    const stop = end - this.origin;
    const seen = firstPast(this.mother.beats, (beat) => beat >= stop);
    return new History(
      this.origin,
      this.leads.map((lead) => lead.subarray(0, stop)),
      this.residual.map((lead) => lead.subarray(0, stop)),
      this.missing.map((lead) => lead.subarray(0, stop)),
      this.lost.subarray(0, stop),
      { beats: this.mother.beats.slice(0, seen), confidences: this.mother.confidences.slice(0, seen) },
    );
  }

  /** @returns {Span[]} */
  gaps() {
    if (this.missing.some((lead) => !lead.includes(1))) return [];
    return runs(this.lost.length, (at) => this.missing.every((lead) => lead[at]))
      .filter(([start, stop]) => stop - start > GAP)
      .map(([start, stop]) => [this.origin + start, this.origin + stop]);
  }
}
