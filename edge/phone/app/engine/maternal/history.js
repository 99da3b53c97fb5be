/** edge/engine/maternal/history.py */

/** @import { MaternalTemplate } from "./cancel.js" */
/** @import { MaternalBeats } from "./detect.js" */
/** @import { Span } from "../../dsp/arrays.js" */

import { firstPast } from "../../numbers.js";
import { runs } from "../../dsp/arrays.js";

export class History {
  /**
   * @param {number} origin
   * @param {Float64Array[]} leads
   * @param {Float64Array[]} residual
   * @param {Uint8Array[]} missing
   * @param {Float64Array} lost
   * @param {MaternalBeats} mother
   * @param {MaternalTemplate[]} templates One for each lead, or none.
   */
  constructor(origin, leads, residual, missing, lost, mother, templates) {
    this.origin = origin;
    this.leads = leads;
    this.residual = residual;
    this.missing = missing;
    this.lost = lost;
    this.mother = mother;
    this.templates = templates;
    this.end = origin + lost.length;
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
      this.templates,
    );
  }

  /** @returns {Span[]} */
  holes() {
    if (this.missing.some((lead) => !lead.includes(1))) return [];
    return runs(this.lost.length, (at) => this.missing.every((lead) => lead[at])).map(([start, stop]) => [
      this.origin + start,
      this.origin + stop,
    ]);
  }
}
