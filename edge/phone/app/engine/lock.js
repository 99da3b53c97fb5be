/** edge/engine/lock.py */

/** @import { Tick } from "./pulse.js" */

import { BEATS, LOCKED_SHARE, MIN_BEATS, QRS_REACH, QRS_SPREAD, SPREAD } from "python/edge/engine/lock.js";

import { firstPast, sorted } from "../numbers.js";

/**
 * @param {Tick[]} fetal
 * @param {Tick[]} maternal
 */
export function isLocked(fetal, maternal) {
  const [ours, hers] = [fetal, maternal].map((ticks) => ticks.map((tick) => tick.place));
  if (!ours.length || !hers.length) return false;
  const among = hers.filter(
    (place) => place >= ours[0] - QRS_REACH && place <= ours[ours.length - 1] + QRS_REACH,
  );
  return follows(ours.slice(-BEATS), hers) || follows(among.slice(-BEATS), ours);
}

/**
 * @param {number[]} beats
 * @param {number[]} others
 */
function follows(beats, others) {
  if (beats.length < MIN_BEATS) return false;
  const delays = sorted(
    beats.flatMap((beat) => {
      const after = firstPast(others, (other) => other >= beat);
      return others.slice(Math.max(0, after - 1), after + 1).map((other) => other - beat);
    }),
  );
  const needed = Math.trunc(LOCKED_SHARE * beats.length + 0.999);
  return delays
    .subarray(needed - 1)
    .some(
      (high, at) => high - delays[at] <= (delays[at] > -QRS_REACH && high < QRS_REACH ? QRS_SPREAD : SPREAD),
    );
}
