/** edge/engine/lock.py */

/** @import { Tick } from "./pulse.js" */

import {
  BEATS,
  FREE_SLIP,
  LOCKED_SHARE,
  MIN_BEATS,
  QRS_LENIENCE,
  QRS_REACH,
} from "python/edge/engine/lock.js";

import { firstPast, sorted } from "../numbers.js";

/**
 * @param {Tick[]} fetal
 * @param {Tick[]} maternal
 */
export function slip(fetal, maternal) {
  const [ours, hers] = [fetal, maternal].map((ticks) => ticks.map((tick) => tick.place));
  if (!ours.length) return FREE_SLIP;
  const among = hers.filter(
    (place) => place >= ours[0] - QRS_REACH && place <= ours[ours.length - 1] + QRS_REACH,
  );
  return Math.min(spread(ours.slice(-BEATS), hers), spread(among.slice(-BEATS), ours));
}

/**
 * @param {number[]} beats
 * @param {number[]} others
 */
function spread(beats, others) {
  if (beats.length < MIN_BEATS) return FREE_SLIP;
  const delays = sorted(
    beats.flatMap((beat) => {
      const after = firstPast(others, (other) => other >= beat);
      return others.slice(Math.max(0, after - 1), after + 1).map((other) => other - beat);
    }),
  );
  const spreads = delays.subarray(Math.ceil(LOCKED_SHARE * beats.length) - 1).map((high, at) => {
    const onHerQrs = delays[at] > -QRS_REACH && high < QRS_REACH;
    return (high - delays[at]) / (onHerQrs ? QRS_LENIENCE : 1);
  });
  return Math.min(FREE_SLIP, ...spreads);
}
