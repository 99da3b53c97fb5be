/** edge/engine/uterine/activity.py */

/** @import { UterineActivity } from "../../results.js" */

import {
  _DELAY_S as DELAY_S,
  _GAUSSIAN as GAUSSIAN,
  _LEVEL as LEVEL,
  _MOVEMENT as MOVEMENT_LOG,
  _RESIDUAL as RESIDUAL,
  _SMOOTHING_S as SMOOTHING_S,
  _SPAN_S as SPAN_S,
  _TINY as TINY,
  ABSENT_SHARE,
  EXPONENT,
  FOLLOW_S,
  FULL_SCALE,
  GAUSSIAN_REACH_S,
  GUARD_S,
  KNEE,
  KNOWN_SHARE,
  LAG_LIMITS,
  MEDIAN_REACH_S,
  MEMORY_S,
  MOVING,
  PRESSURE_LAG_S,
  QUIET_QUANTILE,
  RMS_S,
  THINNING,
  USUAL,
} from "python/edge/engine/uterine/activity.js";
import { MOVEMENT, REACH_S, UTERINE } from "python/edge/engine/uterine/bands.js";
import { LEAD_ROW_S, RATE_HZ } from "python/edge/results.js";

import { zeroGaps } from "../../dsp/arrays.js";
import { quantile } from "../../dsp/quantile.js";
import { clip, correlate, countKnown, fill, known, mean, range, shiftIn } from "../../numbers.js";
import { SlowBands } from "./bands.js";
import { HighPassDetector } from "./high_pass.js";

/** @param {number} length */
const unknown = (length) => new Float64Array(length).fill(NaN);

/**
 * The mean size of each second's thinned samples.
 * @param {Float64Array} period
 */
function bySecond(period) {
  const means = new Float64Array(LEAD_ROW_S);
  for (let at = 0; at < period.length; at += THINNING)
    means[Math.floor(at / RATE_HZ)] += Math.abs(period[at]);
  return Array.from(means, (total) => total / (RATE_HZ / THINNING));
}

/** Its tables have the lead as their first axis, where Python's have it second. */
export class UterineMeter {
  #high_pass;
  #bands;
  #powers;
  #residual;
  #logs;
  #still;
  #usual;
  #next_s = PRESSURE_LAG_S - DELAY_S;

  /**
   * @param {number} leads
   * @param {boolean} calibrated
   */
  constructor(leads, calibrated) {
    const each = range(0, leads);
    this.#high_pass = new HighPassDetector(leads, calibrated);
    this.#bands = new SlowBands(leads);
    this.#powers = each.map(() => range(0, 3).map(() => new Float64Array(RMS_S + LEAD_ROW_S)));
    this.#residual = each.map(() => unknown(REACH_S + (RMS_S >> 1) + LEAD_ROW_S));
    this.#logs = each.map(() => range(0, 3).map(() => unknown(MEMORY_S)));
    this.#still = each.map(() => unknown(MEMORY_S));
    this.#usual = unknown(leads);
  }

  /**
   * @param {Float64Array[]} raw
   * @param {Float64Array[]} residual
   * @param {Float64Array[]} missing
   * @returns {UterineActivity[]}
   */
  push(raw, residual, missing) {
    const absent = missing.map((lead) => bySecond(lead).map((share) => share > ABSENT_SHARE));
    for (const [lead, powers] of this.#bands.push(raw, absent).entries()) {
      this.#remember(
        lead,
        powers,
        bySecond(residual[lead]).map((noise, at) => (absent[lead][at] ? NaN : noise)),
      );
    }
    const quiet = this.#logs.map((logs) =>
      logs.map((series) =>
        quantile(
          fill(MEMORY_S / 2, (at) => series[2 * at]),
          QUIET_QUANTILE,
        ),
      ),
    );
    const unfiltered = this.#high_pass.push(
      this.#bands.slow,
      quiet.map((lead) => Math.exp(lead[MOVEMENT_LOG])),
    );
    const activity = smoothed(this.#relativeLevel(quiet, unfiltered));
    const oldest = MEMORY_S - (SMOOTHING_S - PRESSURE_LAG_S) - LEAD_ROW_S;
    const first_s = this.#next_s;
    this.#next_s += LEAD_ROW_S;
    return Array.from(activity, (value, at) => {
      const gap = this.#logs.every((logs) => Number.isNaN(logs[LEVEL][oldest + at]));
      return { time_s: first_s + at, activity: gap || Number.isNaN(value) ? null : value };
    }).filter((row) => row.time_s >= 0);
  }

  /** @param {number} end_s */
  flush(end_s) {
    const nothing = this.#logs.map(() => new Float64Array(LEAD_ROW_S * RATE_HZ));
    const missing = nothing.map((lead) => lead.map(() => 1));
    const rows = [];
    while (this.#next_s < end_s) rows.push(...this.push(nothing, nothing, missing));
    return rows.filter((row) => row.time_s < end_s);
  }

  /**
   * @param {number} lead
   * @param {Float64Array[]} powers
   * @param {number[]} fresh_noise
   */
  #remember(lead, powers, fresh_noise) {
    const bands = this.#powers[lead].map((kept, band) => {
      shiftIn(kept, powers[band]);
      return fill(LEAD_ROW_S, (at) => 0.5 * Math.log(mean(kept.subarray(at, at + RMS_S)) + TINY));
    });
    shiftIn(this.#residual[lead], fresh_noise);
    const noise = this.#residual[lead].subarray(0, LEAD_ROW_S);
    const level = noise.map((_, at) => mean(bands.slice(...UTERINE).map((band) => band[at])));
    [level, bands[MOVEMENT], noise.map((value) => Math.log(value + TINY))].forEach((fresh, kind) =>
      shiftIn(
        this.#logs[lead][kind],
        fresh.map((value, at) => (Number.isNaN(noise[at]) ? NaN : value)),
      ),
    );
  }

  /**
   * @param {number[][]} quiet
   * @param {boolean[]} unfiltered
   */
  #relativeLevel(quiet, unfiltered) {
    const latest = this.#logs.map((logs) => logs.map((series) => series.subarray(-SPAN_S - GUARD_S)));
    const spoilt = range(0, SPAN_S + GUARD_S).map((at) => {
      const moving = latest.map((logs, lead) =>
        [MOVEMENT_LOG, RESIDUAL].some((kind) => logs[kind][at] - quiet[lead][kind] > Math.log(MOVING)),
      );
      const levels = latest.map((logs) => logs[LEVEL][at]);
      const wearer = 2 * moving.filter(Boolean).length > countKnown(levels);
      return levels.map((level, lead) => wearer || moving[lead] || Number.isNaN(level));
    });
    for (const [lead, still] of this.#still.entries()) {
      const level = fill(SPAN_S, (at) =>
        spoilt.slice(at, at + 2 * GUARD_S + 1).some((leads) => leads[lead])
          ? NaN
          : latest[lead][LEVEL][at + GUARD_S],
      );
      still.copyWithin(0, LEAD_ROW_S).set(level, MEMORY_S - SPAN_S);
    }
    this.#followUsual();
    return fill(SPAN_S, (at) => {
      const levels = this.#usual.map((usual, lead) =>
        unfiltered[lead] ? this.#still[lead][MEMORY_S - SPAN_S + at] - usual : NaN,
      );
      return mean(levels.filter((level) => !Number.isNaN(level)));
    });
  }

  #followUsual() {
    this.#usual = this.#usual.map((usual, lead) => {
      const median = quantile(this.#still[lead], 0.5);
      const lag = clip((usual - median) * (1 - LEAD_ROW_S / FOLLOW_S), LAG_LIMITS[0], LAG_LIMITS[1]);
      return this.#next_s <= 0 ? median : median + (lag || 0);
    });
  }
}

/** @param {Float64Array} level */
function smoothed(level) {
  const amplitude = fill(level.length - 2 * MEDIAN_REACH_S, (at) => {
    const window = level.subarray(at, at + 2 * MEDIAN_REACH_S + 1);
    const enough = (window.length - countKnown(window)) / window.length <= 1 - KNOWN_SHARE;
    return enough ? USUAL * Math.exp(EXPONENT * quantile(window, 0.5)) : NaN;
  });
  const weights = correlate(known(amplitude), GAUSSIAN, GAUSSIAN_REACH_S);
  return correlate(zeroGaps(amplitude), GAUSSIAN, GAUSSIAN_REACH_S).map((total, at) => {
    if (Number.isNaN(amplitude[at + GAUSSIAN_REACH_S])) return NaN;
    const smooth = total / weights[at];
    const over = Math.max(smooth - KNEE, 0);
    return smooth - over + over / (1 + over / (FULL_SCALE - KNEE));
  });
}
