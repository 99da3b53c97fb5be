/** edge/engine/quality/coupling.py */

import {
  COMPARED_BEATS,
  FREE_SPREAD,
  LOCKED_SHARE,
  MIN_COMPARED,
  QRS_LENIENCE,
  MATERNAL_QRS_REACH,
} from "python/edge/engine/quality/coupling.js";

import { firstPast, sorted } from "../../numbers.js";

/**
 * @param {number[]} fetal
 * @param {number[]} maternal
 */
export function delaySpread(fetal, maternal) {
  if (!fetal.length) return FREE_SPREAD;
  const among = maternal
    .filter(
      (position) =>
        position >= fetal[0] - MATERNAL_QRS_REACH && position <= fetal[fetal.length - 1] + MATERNAL_QRS_REACH,
    )
    .slice(-COMPARED_BEATS);
  return Math.min(
    spread(delaysTo(fetal.slice(-COMPARED_BEATS), maternal), Math.min(fetal.length, COMPARED_BEATS)),
    spread(delaysTo(among, fetal), among.length),
    spread(phases(among, fetal), among.length - 1),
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
 * @param {number[]} maternal
 * @param {number[]} fetal
 */
const phases = (maternal, fetal) =>
  maternal.slice(1).flatMap((stop, at) => {
    const scale =
      (maternal[maternal.length - 1] - maternal[0]) / (maternal.length - 1) / (stop - maternal[at]);
    return fetal
      .filter((position) => position >= maternal[at] && position < stop)
      .map((position) => scale * (position - maternal[at]));
  });

/**
 * @param {number[]} unordered
 * @param {number} beats
 */
function spread(unordered, beats) {
  if (beats < MIN_COMPARED) return FREE_SPREAD;
  const delays = sorted(unordered);
  const spreads = delays.subarray(Math.ceil(LOCKED_SHARE * beats) - 1).map((high, at) => {
    const onHerQrs = delays[at] > -MATERNAL_QRS_REACH && high < MATERNAL_QRS_REACH;
    return (high - delays[at]) / (onHerQrs ? QRS_LENIENCE : 1);
  });
  return Math.min(FREE_SPREAD, ...spreads);
}
