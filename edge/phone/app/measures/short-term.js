/** edge/measures/short_term.py */

/** @import { Interval } from "./ectopics.js" */

import { EPOCH_S, EPOCHS_PER_MINUTE, MIN_VALID_SHARE } from "python/edge/measures/short_term.js";

import { diff, fill, mean } from "../numbers.js";

/**
 * @param {Interval[]} intervals Without the ectopic ones.
 * @param {number[]} minutes
 */
export function variationMs(intervals, minutes) {
  const sums_s = new Float32Array(Math.trunc((intervals.at(-1)?.time_s ?? 0) / EPOCH_S) + 1);
  const counts = new Uint16Array(sums_s.length);
  for (const { time_s, length_s } of intervals) {
    const epoch = Math.trunc(time_s / EPOCH_S);
    sums_s[epoch] += length_s;
    counts[epoch] += 1;
  }
  return minutes.flatMap((minute) => {
    const means_s = fill(EPOCHS_PER_MINUTE, (at) => {
      const epoch = minute * EPOCHS_PER_MINUTE + at;
      return sums_s[epoch] >= MIN_VALID_SHARE * EPOCH_S ? sums_s[epoch] / counts[epoch] : NaN;
    });
    const steps_s = diff(means_s).map(Math.abs).filter(Number.isFinite);
    const valid = means_s.filter(Number.isFinite).length >= MIN_VALID_SHARE * EPOCHS_PER_MINUTE;
    return valid && steps_s.length ? 1000 * mean(steps_s) : [];
  });
}
