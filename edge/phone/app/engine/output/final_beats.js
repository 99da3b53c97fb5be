/** edge/engine/output/final_beats.py */

/** @import { Beat } from "../../results.js" */
/** @import { BeatSeries, RPeak } from "../beats.js" */
/** @import { Span } from "../../dsp/arrays.js" */

import { HISTORY, SLACK } from "python/edge/engine/timing.js";
import { RATE_HZ } from "python/edge/results.js";

import { range } from "../../numbers.js";

export class FinalBeats {
  /** @type {RPeak[]} */
  settled = [];
  #heart;
  #refractory;

  /**
   * @param {Beat["heart"]} heart
   * @param {number} refractory
   */
  constructor(heart, refractory) {
    this.#heart = heart;
    this.#refractory = refractory;
  }

  /**
   * @param {RPeak[]} peaks
   * @param {number} start
   * @param {Span[]} gaps
   */
  fresh(peaks, start, gaps) {
    const earliest = Math.max(
      0,
      start - SLACK,
      (this.settled.at(-1)?.position ?? -Infinity) + this.#refractory,
    );
    return peaks.filter(
      ({ position }) =>
        position >= earliest && !gaps.some(([low, high]) => low <= position && position < high),
    );
  }

  /**
   * @param {BeatSeries} series
   * @param {number} stop
   */
  due(series, stop) {
    return range(this.settled.length, series.closing(stop));
  }

  /**
   * @param {BeatSeries} series
   * @param {number} number
   * @param {boolean} reliable
   * @returns {Beat}
   */
  settle(series, number, reliable) {
    const peak = series.peaks[number];
    const interval = reliable && this.settled.at(-1)?.reliable ? series.interval(number) : null;
    this.settled.push({ ...peak, reliable });
    const interval_s = interval && interval / RATE_HZ;
    return {
      time_s: peak.position / RATE_HZ,
      heart: this.#heart,
      confidence: peak.confidence,
      reliable,
      interval_s,
    };
  }

  /** @param {number} end */
  forget(end) {
    this.settled = this.settled.filter((peak) => peak.position >= end - HISTORY);
  }
}
