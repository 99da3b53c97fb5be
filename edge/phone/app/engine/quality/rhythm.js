/** edge/engine/quality/rhythm.py */

/** @import { BeatSeries } from "../beats.js" */

import { LIKELY_CONFIDENCE } from "python/edge/engine/beats.js";
import {
  JUMP,
  MAX_ODD_RUN,
  MEAN_AHEAD,
  MEAN_BACK,
  MIN_JUMP,
  NEAR,
  WIDE,
  WIDE_BREAKS,
} from "python/edge/engine/quality/rhythm.js";

import { sum } from "../../numbers.js";
import { bpm } from "../beats.js";

/** @typedef {{bpm: number, irregular: boolean, doubtful_breaks: number, clear_breaks: number}} RateEstimate */

export class RhythmAnalysis {
  #series;
  /** @type {{position: number, clear: boolean}[]} */
  #breaks = [];

  /** @param {BeatSeries} series */
  constructor(series) {
    this.#series = series;
    let [jumped_at, direction] = [-MAX_ODD_RUN - 1, 0];
    for (let closing = 2; closing < series.peaks.length; closing++) {
      const [before, after] = [series.interval(closing - 1), series.interval(closing)];
      const change = before && after && Math.abs(after - before) >= MIN_JUMP ? Math.log(after / before) : 0;
      if (Math.abs(change) < JUMP) continue;
      if (change * direction < 0 && closing - jumped_at <= MAX_ODD_RUN) {
        const clear = series.peaks
          .slice(jumped_at - 1, closing + 1)
          .every((peak) => peak.confidence > LIKELY_CONFIDENCE);
        this.#breaks.push({ position: series.positions[closing - 1], clear });
      }
      [jumped_at, direction] = [closing, change];
    }
  }

  /**
   * @param {number} closing
   * @returns {RateEstimate | null}
   */
  estimate(closing) {
    const median = this.#series.medianInterval(closing);
    if (median === null) return null;
    const now = (this.#series.positions[closing - 1] + this.#series.positions[closing]) / 2;
    const breaks = this.#breaks.filter(({ position }) => position >= now - WIDE && position <= now + NEAR);
    const clear = breaks.filter((found) => found.clear);
    const irregular =
      (clear.length + breaks.length) / 2 >= WIDE_BREAKS ||
      clear.some(({ position }) => position >= now - NEAR);
    const rate_bpm = bpm(irregular ? this.#meanInterval(closing, now) : median);
    return {
      bpm: irregular && breaks.length === 1 ? (rate_bpm + bpm(median)) / 2 : rate_bpm,
      irregular,
      doubtful_breaks: breaks.length - clear.length,
      clear_breaks: clear.length,
    };
  }

  /**
   * @param {number} closing
   * @param {number} now
   */
  #meanInterval(closing, now) {
    const [series, { positions }] = [this.#series, this.#series];
    let [first, last] = [closing - 1, closing];
    while (positions[first] > now - Math.max(...MEAN_BACK) && series.interval(first)) first--;
    while (positions[last] < now + MEAN_AHEAD && series.interval(last + 1)) last++;
    const beatsUntil = (/** @type {number} */ position) => {
      const at = Math.min(series.closing(position), last);
      return at + (position - positions[at]) / (positions[at] - positions[at - 1]);
    };
    const stop = Math.min(now + MEAN_AHEAD, positions[last]);
    const starts = MEAN_BACK.map((back) => Math.max(now - back, positions[first]));
    return (
      sum(starts.map((start) => stop - start)) /
      sum(starts.map((start) => beatsUntil(stop) - beatsUntil(start)))
    );
  }
}
