/** edge/measures/ectopics.py, for a whole run at once. */

import { MAX_TOLERANCE, MIN_TOLERANCE, REACH, SPREADS } from "python/edge/measures/ectopics.js";

import { middle } from "../dsp/arrays.js";
import { clip, sorted } from "../numbers.js";

/** @typedef {{time_s: number, length_s: number, follows_gap: boolean}} Interval */

/**
 * Whether each is ectopic.
 * @param {Interval[]} intervals
 */
export function findEctopics(intervals) {
  const all_s = intervals.map(({ length_s }) => length_s);
  const departures = all_s.map((own_s, at) => {
    const lengths_s = all_s.slice(Math.max(0, at - REACH), at + REACH + 1);
    const median_s = middle(lengths_s);
    const spread_s = sorted(lengths_s.map((one_s) => Math.abs(one_s - median_s)))[
      Math.max(0, lengths_s.length - 3)
    ];
    return (own_s - median_s) / clip(SPREADS * spread_s, MIN_TOLERANCE * median_s, MAX_TOLERANCE * median_s);
  });
  return intervals.map(
    ({ follows_gap }, at) => (!follows_gap && departures[at - 1] < -1) || Math.abs(departures[at]) > 1,
  );
}
