/** edge/measures/intervals.py */

/** @import { Interval } from "./ectopics.js" */

import { MIN_PAIRS, MIN_TOTAL_S, NN50_MS } from "python/edge/measures/intervals.js";

import { rounded } from "../format.js";
import { mean, sum } from "../numbers.js";

/**
 * @param {Interval[]} intervals
 * @param {boolean[]} ectopic
 */
export function variability(intervals, ectopic) {
  const all_ms = intervals.map(({ length_s }) => 1000 * length_s);
  const kept_ms = all_ms.filter((_, at) => !ectopic[at]);
  const steps_ms = intervals.flatMap(({ follows_gap }, at) =>
    at && !follows_gap && !ectopic[at] && !ectopic[at - 1]
      ? rounded(Math.abs(all_ms[at] - all_ms[at - 1]), 6)
      : [],
  );
  const [count, mean_ms] = [kept_ms.length, mean(kept_ms)];
  const enough = count > 1 && sum(kept_ms) >= 1000 * MIN_TOTAL_S;
  const enough_pairs = enough && steps_ms.length >= MIN_PAIRS;
  const given = (/** @type {boolean} */ known, /** @type {number} */ value) =>
    known ? rounded(value, 2) : null;
  return {
    intervals: count,
    mean_rr_ms: given(enough, mean_ms),
    sdnn_ms: given(enough, Math.sqrt(sum(kept_ms.map((ms) => (ms - mean_ms) ** 2)) / (count - 1))),
    rmssd_ms: given(enough_pairs, Math.sqrt(mean(steps_ms.map((ms) => ms ** 2)))),
    pnn50_percent: given(
      enough_pairs,
      (100 * steps_ms.filter((ms) => ms > NN50_MS).length) / steps_ms.length,
    ),
    ectopic_intervals: intervals.length - count,
  };
}
