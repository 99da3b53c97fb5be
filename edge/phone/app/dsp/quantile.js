/** edge/dsp/quantile.py */

/** @import { Numbers } from "../numbers.js" */

import { countKnown, sorted } from "../numbers.js";

/**
 * @param {Numbers} values
 * @param {number} share
 */
export const quantile = (values, share) => sorted(values)[Math.trunc(share * countKnown(values))];
