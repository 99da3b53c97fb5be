/** firmware_bridge/live/rate_meter.py */

import {
  BACKLOG_FADE,
  EARLY_POINTS,
  EARLY_TOLERANCE,
  LONGEST_BACKLOG_S,
  MAX_POINTS,
  SHORTEST_SECOND_S,
  SURE_POINTS,
  RATE_TOLERANCE,
} from "python/firmware_bridge/live/rate_meter.js";

import { median } from "../numbers.js";

/** @typedef {[signal_s: number, delay_s: number]} Point */

/**
 * @param {Point} earlier
 * @param {Point} later
 */
const slope = (earlier, later) => (later[1] - earlier[1]) / (later[0] - earlier[0]);

/** @param {number} slope */
const ratio = (slope) => 1 / Math.max(1 + slope, SHORTEST_SECOND_S);

export class RateMeter {
  #declared_hz;
  #buffered;
  /** @type {Point} */ #prompt = [0, Infinity];
  /** @type {Point[]} */ #points = [];
  /** @type {Point | null} */ #best = null;
  /** @type {Point} */ #latest = [0, 0];
  /** @type {Point} */ #skipped = [0, 0];
  #ratio = 1;

  /**
   * @param {number} declared_hz
   * @param {boolean} buffered
   */
  constructor(declared_hz, buffered) {
    this.#buffered = buffered;
    this.#declared_hz = declared_hz;
  }

  /**
   * @param {number} end_index
   * @param {number} now_s
   * @param {boolean} counted
   */
  note(end_index, now_s, counted) {
    const signal_s = end_index / this.#declared_hz;
    const delay_s = now_s - signal_s;
    if (!counted) this.#skipped = [signal_s - this.#latest[0], delay_s - this.#latest[1]];
    const point = (this.#latest = [signal_s - this.#skipped[0], delay_s - this.#skipped[1]]);
    if (this.#best && Math.trunc(point[0]) !== Math.trunc(this.#best[0])) {
      if (this.#buffered) this.#discountBacklog(this.#best);
      this.#points = [...this.#points, this.#best].slice(-MAX_POINTS);
      this.#best = null;
      this.#measure();
    }
    if (!this.#best || point[1] < this.#best[1]) this.#best = point;
  }

  /**
   * Catching up after a stall is no fast clock.
   * @param {Point} point
   */
  #discountBacklog([signal_s, delay_s]) {
    const faded_s = this.#prompt[1] + BACKLOG_FADE * (signal_s - this.#prompt[0]);
    const prompt_s = Math.max(faded_s, delay_s - LONGEST_BACKLOG_S);
    this.#prompt = [signal_s, Math.min(prompt_s, delay_s)];
    const level_s = Math.max(prompt_s, delay_s);
    for (let at = this.#points.length - 1; at >= 0 && this.#points[at][1] > level_s; at--) {
      this.#points[at] = [this.#points[at][0], level_s];
    }
  }

  #measure() {
    const points = this.#points;
    if (points.length < EARLY_POINTS) return;
    const slopes = points.slice(1).map((point, at) => slope(points[at], point));
    const [typical, overall] = [median(slopes), slope(points[0], points[points.length - 1])];
    const latest = slopes.slice(-EARLY_POINTS);
    const errors = latest.map((one) => ratio(one) - 1);
    const gross = Math.min(...errors) > EARLY_TOLERANCE || Math.max(...errors) < -EARLY_TOLERANCE;
    this.#ratio = ratio(gross ? median(latest) : Math.abs(overall) < Math.abs(typical) ? overall : typical);
  }

  get measured() {
    return this.#points.length >= EARLY_POINTS;
  }

  get measured_hz() {
    return this.#ratio * this.#declared_hz;
  }

  get sure() {
    return this.#points.length >= SURE_POINTS;
  }

  get doubtful() {
    return Math.abs(this.#ratio - 1) > (this.sure ? RATE_TOLERANCE : EARLY_TOLERANCE);
  }
}
