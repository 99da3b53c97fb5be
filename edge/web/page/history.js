/** The recent past of a run, bounded however long the run lasts. */

/** @import { Beat, RateRow, RunEvent, Trace, Update } from "./feed.js" */

const STRIP_S = 3600;
const ECG_S = 14; // the widest lane, and what slides in from its right

/**
 * @template T
 * @param {T[]} kept
 * @param {T[]} added
 * @param {(item: T) => number} time_s
 * @param {number} span_s
 */
function extend(kept, added, time_s, span_s) {
  if (!added.length) return;
  for (const item of added) kept.push(item);
  const from_s = time_s(kept[kept.length - 1]) - span_s;
  kept.splice(
    0,
    kept.findIndex((item) => time_s(item) >= from_s),
  );
}

export class History {
  /** @type {RateRow[]} */ rates = [];
  /** @type {Update["second_rates"]} */ second_rates = [];
  /** @type {number[]} */ irregular_s = [];
  /** @type {Update["uterine"]} */ uterine = [];
  /** @type {Beat[]} */ beats = [];
  /** @type {Trace[]} */ traces = [];
  /** @type {RunEvent[]} */ events = [];

  /** @param {Omit<History, "add">} update */
  add(update) {
    extend(this.rates, update.rates, (row) => row[0], STRIP_S);
    extend(this.second_rates, update.second_rates, (row) => row[0], STRIP_S);
    extend(this.irregular_s, update.irregular_s, (time_s) => time_s, STRIP_S);
    extend(this.uterine, update.uterine, (row) => row[0], STRIP_S);
    extend(this.beats, update.beats, (beat) => beat.time_s, ECG_S);
    extend(this.traces, update.traces, (trace) => trace.time_s, ECG_S);
    extend(this.events, update.events, (event) => event.time_s, STRIP_S);
  }
}
