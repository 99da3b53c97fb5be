/** edge/engine/quality/coupling.py */

/** @import { RPeak } from "../beats.js" */

import {
  BEATS,
  FREE_SLIP,
  LOCKED_SHARE,
  MIN_BEATS,
  QRS_LENIENCE,
  QRS_REACH,
} from "python/edge/engine/quality/coupling.js";

import { firstPast, sorted } from "../../numbers.js";

/**
 * @param {RPeak[]} fetal
 * @param {RPeak[]} maternal
 */
export function slip(fetal, maternal) {
  const [fetal_peaks, maternal_peaks] = [fetal, maternal].map((peaks) => peaks.map((peak) => peak.position));
  if (!fetal_peaks.length) return FREE_SLIP;
  const among = maternal_peaks
    .filter(
      (position) =>
        position >= fetal_peaks[0] - QRS_REACH && position <= fetal_peaks[fetal_peaks.length - 1] + QRS_REACH,
    )
    .slice(-BEATS);
  return Math.min(
    spread(delaysTo(fetal_peaks.slice(-BEATS), maternal_peaks), Math.min(fetal_peaks.length, BEATS)),
    spread(delaysTo(among, fetal_peaks), among.length),
    spread(phases(among, fetal_peaks), among.length - 1),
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
 * @param {number[]} maternal_peaks
 * @param {number[]} fetal_peaks
 */
const phases = (maternal_peaks, fetal_peaks) =>
  maternal_peaks.slice(1).flatMap((stop, at) => {
    const scale =
      (maternal_peaks[maternal_peaks.length - 1] - maternal_peaks[0]) /
      (maternal_peaks.length - 1) /
      (stop - maternal_peaks[at]);
    return fetal_peaks
      .filter((position) => position >= maternal_peaks[at] && position < stop)
      .map((position) => scale * (position - maternal_peaks[at]));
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
