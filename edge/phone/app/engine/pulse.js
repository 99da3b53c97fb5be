/** edge/engine/pulse.py */

/** @import { Span } from "./spans.js" */

import { AROUND, LIKELY_CONFIDENCE } from "python/edge/engine/pulse.js";
import { RATE_HZ } from "python/edge/results.js";

import { firstPast, range, round } from "../numbers.js";
import { middle } from "./spans.js";

/** @typedef {{place: number, confidence: number, likeness: number, reliable: boolean}} Tick */

/**
 * @param {number} place
 * @param {number} confidence
 * @returns {Tick}
 */
export const tickAt = (place, confidence, likeness = 0) => ({ place, confidence, likeness, reliable: false });

export class Pulse {
  /**
   * @param {Tick[]} ticks
   * @param {Span[]} gaps
   */
  constructor(ticks, gaps) {
    this.ticks = ticks;
    this.gaps = gaps;
  }

  /** @param {number} place */
  closing(place) {
    return firstPast(this.ticks, (tick) => tick.place > place);
  }

  /** @param {number} closing */
  interval(closing) {
    if (closing <= 0 || closing >= this.ticks.length) return null;
    const [start, stop] = [this.ticks[closing - 1].place, this.ticks[closing].place];
    return this.gaps.some(([low, high]) => low < stop && high > start) ? null : stop - start;
  }

  /** @param {number} closing */
  intervals(closing, around = AROUND) {
    return range(closing - around, closing + around + 1).flatMap((number) => this.interval(number) || []);
  }

  /** @param {number} closing */
  usualInterval(closing) {
    const nearby = this.intervals(closing);
    return this.interval(closing) === null || nearby.length <= AROUND ? null : middle(nearby);
  }

  /**
   * @param {number} closing
   * @param {number[]} span The beats before and after.
   */
  around(closing, [before, after]) {
    return this.ticks.slice(Math.max(0, closing - before), closing + after);
  }
}

/** @param {Tick[]} ticks */
export const likelyPlaces = (ticks) =>
  ticks.flatMap((tick) => (tick.confidence > LIKELY_CONFIDENCE ? round(tick.place) : []));

/** @param {number} interval */
export const bpm = (interval) => (60 * RATE_HZ) / interval;
