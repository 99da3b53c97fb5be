/** edge/measures/measurer.py, for a whole run at once. */

/** @import { Interval } from "./ectopics.js" */

import { MIN_STV_MINUTES, ROWS_PER_MINUTE } from "python/edge/measures/measurer.js";
import { ROW_S } from "python/edge/results.js";

import { rounded } from "../format.js";
import { mean, median, range } from "../numbers.js";
import { baselineBpm, isProvisional } from "./baseline.js";
import { findEctopics } from "./ectopics.js";
import { endOf, findEpisodes } from "./episodes.js";
import { variability } from "./intervals.js";
import { variationMs } from "./short-term.js";

/**
 * The measures, and the baseline at every row.
 * @param {Interval[]} intervals The fetus's.
 * @param {Float32Array} rates_bpm NaN where there is none.
 */
export function measure(intervals, rates_bpm) {
  const baseline_bpm = baselineBpm(rates_bpm);
  const shown = rates_bpm.filter(Number.isFinite).length;
  const levels = baseline_bpm.filter(Number.isFinite).sort();
  const known = levels.length > 0;
  const too_short = isProvisional(rates_bpm, baseline_bpm);
  const [rises, falls] = findEpisodes(rates_bpm, baseline_bpm, too_short);
  const minutes = range(0, rates_bpm.length / ROWS_PER_MINUTE).filter(
    (minute) =>
      baseline_bpm.subarray(minute * ROWS_PER_MINUTE, (minute + 1) * ROWS_PER_MINUTE).some(Number.isFinite) &&
      !falls.some((fall) => fall.start_s < 60 * (minute + 1) && endOf(fall) > 60 * minute),
  );
  const ectopic = findEctopics(intervals);
  const variation_ms = variationMs(
    intervals.filter((_, at) => !ectopic[at]),
    minutes,
  );
  const measures = {
    signal_loss_percent: rates_bpm.length ? rounded(100 * (1 - shown / rates_bpm.length), 2) : null,
    baseline_bpm: known ? rounded(median(levels), 2) : null,
    baseline_range_bpm: known ? [rounded(levels[0], 2), rounded(levels[levels.length - 1], 2)] : null,
    accelerations: known ? rises : null,
    decelerations: known ? falls : null,
    unassessed_s: (shown - levels.length) * ROW_S,
    stv_ms: variation_ms.length >= MIN_STV_MINUTES ? rounded(mean(variation_ms), 2) : null,
    stv_minutes: variation_ms.length,
    ...variability(intervals, ectopic),
    too_short,
  };
  return { measures, baseline_bpm };
}
