/** edge/engine/beats.py */

/** @import { Span } from "../dsp/arrays.js" */

import { AROUND, DUE, LIKELY_CONFIDENCE } from "python/edge/engine/beats.js";
import { RATE_HZ } from "python/edge/results.js";

import { diff, firstPast, range, round, sum } from "../numbers.js";
import { middle } from "../dsp/arrays.js";

/** @typedef {{position: number, confidence: number, correlation: number, reliable: boolean}} RPeak */

/**
 * @param {number} position
 * @param {number} confidence
 * @returns {RPeak}
 */
export const peakAt = (position, confidence, correlation = 0) => ({
  position,
  confidence,
  correlation,
  reliable: false,
});

export class BeatSeries {
  /**
   * @param {RPeak[]} peaks
   * @param {Span[]} gaps
   * @param {Span[]} holes
   */
  constructor(peaks, gaps, holes = []) {
    this.peaks = peaks;
    this.positions = peaks.map((peak) => peak.position);
    this.gaps = [...gaps, ...holes.filter((hole) => this.#mayHideABeat(hole))];
  }

  /** @param {Span} hole */
  #mayHideABeat([low, high]) {
    const [positions, closing] = [this.positions, this.closing(low)];
    if (closing === 0 || closing === positions.length) return false;
    const shortest = Math.min(...diff(positions.slice(Math.max(0, closing - 2), closing + 2)));
    return Math.min(high - positions[closing - 1], positions[closing] - low) > DUE * shortest;
  }

  /** @param {number} position */
  closing(position) {
    return firstPast(this.peaks, (peak) => peak.position > position);
  }

  /** @param {number} closing */
  interval(closing) {
    if (closing <= 0 || closing >= this.peaks.length) return null;
    const [start, stop] = [this.peaks[closing - 1].position, this.peaks[closing].position];
    return this.gaps.some(([low, high]) => low < stop && high > start) ? null : stop - start;
  }

  /** @param {number} closing */
  intervals(closing, around = AROUND) {
    return range(closing - around, closing + around + 1).flatMap((number) => this.interval(number) || []);
  }

  /** @param {number} closing */
  medianInterval(closing) {
    const nearby = this.intervals(closing);
    return this.interval(closing) === null || nearby.length <= AROUND ? null : middle(nearby);
  }

  /**
   * @param {number} closing
   * @param {number[]} span The beats before and after.
   */
  around(closing, [before, after]) {
    return this.peaks.slice(Math.max(0, closing - before), closing + after);
  }

  /**
   * @param {number} closing
   * @param {number[]} span
   */
  confidence(closing, span) {
    const peaks = this.around(closing, span);
    return sum(peaks.map((peak) => peak.confidence)) / (peaks.length || 1);
  }
}

/** @param {RPeak[]} peaks */
export const likelyPositions = (peaks) =>
  peaks.flatMap((peak) => (peak.confidence > LIKELY_CONFIDENCE ? round(peak.position) : []));

/** @param {number} interval */
export const bpm = (interval) => (60 * RATE_HZ) / interval;
