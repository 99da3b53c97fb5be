/** edge/report/chart.py */

/** @import { SavedRun } from "../runs/reader.js" */

import { NOT_LIVE } from "python/edge/report/phrases.js";
import { Reason, ROW_S } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";

import { measure } from "../measures/measurer.js";
import { range, round } from "../numbers.js";

/** @param {number} count */
const two = (count) => String(count).padStart(2, "0");

class TimeLabels {
  /** @type {number | null} The seconds of the day at the start. */
  #ahead_s;

  /** @param {string | null} started */
  constructor(started) {
    this.#ahead_s = started ? Date.parse(`1970-01-01T${started.slice(11, 19)}Z`) / 1000 : null;
  }

  /** @param {number} time_s */
  label(time_s, seconds = false) {
    const whole_s = round(time_s);
    if (this.#ahead_s !== null) {
      return new Date(1000 * (this.#ahead_s + whole_s)).toISOString().slice(11, seconds ? 19 : 16);
    }
    const [hours, minutes] = [Math.floor(whole_s / 3600), Math.floor(whole_s / 60) % 60];
    if (seconds) return `${hours}:${two(minutes)}:${two(whole_s % 60)}`;
    return hours ? `${hours} h ${two(minutes)}` : `${minutes} min`;
  }

  /**
   * @param {number} start_s
   * @param {number} stop_s
   * @param {number} step_s
   */
  ticks_s(start_s, stop_s, step_s) {
    const ahead_s = this.#ahead_s ?? 0;
    const steps = range(Math.ceil((start_s + ahead_s) / step_s), Math.floor((stop_s + ahead_s) / step_s) + 1);
    return steps.map((step) => step * step_s - ahead_s);
  }
}

/**
 * @param {Float32Array} values One for each row of rates.
 * @param {number} start_s
 * @param {number} stop_s
 */
export const between = (values, start_s, stop_s) =>
  values.subarray(round(start_s / ROW_S), round(stop_s / ROW_S));

/**
 * The lowest and highest value; NaN if there is none.
 * @param {Iterable<number>} values
 */
export function extremes(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low > high ? [NaN, NaN] : [low, high];
}

/** @typedef {ReturnType<typeof readChart>} Chart */

/** @param {SavedRun} run */
export function readChart(run) {
  const { fetal_bpm, events, reasons, summary } = run;
  const { measures, baseline_bpm } = measure(run.intervals, fetal_bpm);
  const movements = events.filter(({ kind }) => kind === EventKind.MOVEMENT);
  const lost = Object.values(Reason).map((reason) => ({
    reason,
    length_s: reasons.filter((one) => one === reason).length * ROW_S,
  }));
  const banner = summary.origin && summary.origin !== "live" ? NOT_LIVE[summary.origin] : null;
  return {
    ...run,
    measures,
    baseline_bpm,
    movements,
    episodes: [...(measures.accelerations ?? []), ...(measures.decelerations ?? [])],
    end_s: Math.max(0, (fetal_bpm.length - 1) * ROW_S, movements.at(-1)?.time_s ?? 0),
    shown_s: fetal_bpm.filter(Number.isFinite).length * ROW_S,
    has_uterine: run.uterine.some(Number.isFinite),
    lost: lost.filter(({ length_s }) => length_s).sort((one, other) => other.length_s - one.length_s),
    banner,
    clock: new TimeLabels(banner ? null : summary.started),
  };
}
