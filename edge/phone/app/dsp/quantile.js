/** edge/dsp/quantile.py */

/** @import { Numbers } from "../numbers.js" */

import { ranked } from "../numbers.js";

/**
 * @param {Numbers} values
 * @param {number} share
 */
export function quantile(values, share) {
  const known = new Float64Array(values.length);
  let count = 0;
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) known[count++] = values[at];
  return count ? ranked(known.subarray(0, count), Math.trunc(share * count)) : NaN;
}
