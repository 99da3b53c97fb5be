/** edge/daemon/hearts.py: whether a belt is being worn. */

/** @import { Beat, Results } from "../results.js" */

import {
  BEAT_TRAINS,
  MAX_INTERVAL_S,
  MIN_COVERAGE,
  MIN_RATE_S,
  HEARTS_WINDOW_S,
  TRAIN_HOLD_S,
} from "python/edge/daemon/hearts.js";
import { Reason, ROW_S } from "python/edge/results.js";

import { median, sum } from "../numbers.js";

/** @param {Beat[]} beats */
function isAHeart(beats) {
  const intervals_s = beats
    .slice(1)
    .map((beat, at) => beat.time_s - beats[at].time_s)
    .filter((interval_s) => interval_s <= MAX_INTERVAL_S);
  if (sum(intervals_s) < MIN_COVERAGE * HEARTS_WINDOW_S) return false;
  const confidence = median(beats.map((beat) => beat.confidence));
  const mean_s = sum(intervals_s) / intervals_s.length;
  const variation = Math.sqrt(
    sum(intervals_s.map((one_s) => (one_s / mean_s - 1) ** 2)) / intervals_s.length,
  );
  return BEAT_TRAINS.some(([least, most]) => confidence >= least && variation <= most);
}

export class Hearts {
  /** How much signal has come since a heart was last heard. A lost link has a limit of its own. */
  idle_s = 0;
  /** @type {number | null} */ last_heard_s = null;
  /** However brief. */
  last_fetal_rate_s = 0;
  #no_train_s = 0;
  /** @type {number[]} */ #rates_s = [];
  /** @type {Beat[]} */ #beats = [];

  /** @param {Pick<Results, "beats" | "rates">} results */
  add({ beats, rates }) {
    for (const beat of beats) if (beat.heart === "maternal") this.#beats.push(beat);
    if (!rates.length) return;
    for (const { time_s, fetal_bpm, maternal_bpm, reason } of rates) {
      if (fetal_bpm !== null || maternal_bpm !== null) this.#rates_s.push(time_s);
      if (fetal_bpm !== null) this.last_fetal_rate_s = time_s;
      if (reason !== Reason.LINK_LOST) this.idle_s += ROW_S;
    }
    const now_s = rates[rates.length - 1].time_s;
    const from_s = now_s - HEARTS_WINDOW_S;
    this.#rates_s = this.#rates_s.filter((time_s) => time_s >= from_s);
    this.#beats = this.#beats.filter(({ time_s }) => time_s >= from_s);
    if (this.#rates_s.length * ROW_S >= MIN_RATE_S) this.#heard(this.#rates_s[this.#rates_s.length - 1]);
    else if (!isAHeart(this.#beats)) this.#no_train_s = now_s;
    else if (now_s - this.#no_train_s >= TRAIN_HOLD_S)
      this.#heard(this.#beats[this.#beats.length - 1].time_s);
  }

  /** @param {number} time_s */
  #heard(time_s) {
    this.idle_s = 0;
    this.last_heard_s = Math.max(time_s, this.last_heard_s ?? 0);
  }
}
