/** edge/web/viewer/series.py */

/** @import { Series, Span } from "../../../web/page/viewer/source.js" */

import { range } from "../numbers.js";
import { extremes } from "../report/chart.js";

/**
 * The values within a span, as at most two for each column: its lowest and highest, in their order.
 * @param {Float32Array | Float64Array} all
 * @param {number} time_s
 * @param {number} step_s
 * @param {Span} span
 * @param {number} columns
 * @returns {Series}
 */
export function stretch(all, time_s, step_s, [from_s, to_s], columns) {
  const start = Math.max(0, Math.floor((from_s - time_s) / step_s));
  const within = all.subarray(start, Math.max(0, Math.ceil((to_s - time_s) / step_s) + 1));
  const size = Math.ceil(within.length / Math.max(1, Math.round(columns)));
  const series = (
    /** @type {Iterable<number>} */ values,
    /** @type {number} */ delay,
    /** @type {number} */ steps,
  ) => ({
    time_s: time_s + (start + delay) * step_s,
    step_s: steps * step_s,
    values: Array.from(values, (value) => (Number.isNaN(value) ? null : value)),
  });
  if (size <= 2) return series(within, 0, 1);
  const pairs = range(0, within.length, size).flatMap((at) => {
    const column = within.subarray(at, at + size);
    return extremes(column).sort((one, other) => column.indexOf(one) - column.indexOf(other));
  });
  return series(pairs, (size - 2) / 4, size / 2);
}
