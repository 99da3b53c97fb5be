/** edge/engine/timing.py */

import { REFRESH } from "python/edge/engine/timing.js";

/**
 * @param {number} end
 * @param {number} turn
 */
export const isDue = (end, turn) => end % REFRESH === turn;
