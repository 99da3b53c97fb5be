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
  const among = hers
    .filter((place) => place >= ours[0] - QRS_REACH && place <= ours[ours.length - 1] + QRS_REACH)
    .slice(-BEATS);
  return Math.min(
    spread(delaysTo(ours.slice(-BEATS), hers), Math.min(ours.length, BEATS)),
    spread(delaysTo(among, ours), among.length),
    spread(phases(among, ours), among.length - 1),
  );
}

/**
 * @param {number[]} beats
 * @param {number[]} others
 */
const delaysTo = (beats, others) =>
  beats.flatMap((beat) => {
    const after = firstPast(others, (other) => other >= beat);
    return others.slice(Math.max(0, after - 1), after + 1).map((other) => other - beat);
  });

/**
 * @param {number[]} hers
 * @param {number[]} ours
 */
const phases = (hers, ours) =>
  hers.slice(1).flatMap((stop, at) => {
    const scale = (hers[hers.length - 1] - hers[0]) / (hers.length - 1) / (stop - hers[at]);
    return ours
      .filter((place) => place >= hers[at] && place < stop)
      .map((place) => scale * (place - hers[at]));
  });

/**
 * @param {number[]} unordered
 * @param {number} beats
 */
function spread(unordered, beats) {
  if (beats < MIN_BEATS) return FREE_SLIP;
  const delays = sorted(unordered);
  const spreads = delays.subarray(Math.ceil(LOCKED_SHARE * beats) - 1).map((high, at) => {
    const onHerQrs = delays[at] > -QRS_REACH && high < QRS_REACH;
    return (high - delays[at]) / (onHerQrs ? QRS_LENIENCE : 1);
  });
  return Math.min(FREE_SLIP, ...spreads);
}
