/** edge/engine/judge.py */

/** @import { Pulse } from "./pulse.js" */

import {
  CONVINCING,
  MATERNAL_CONFIDENCE,
  MATERNAL_STEADINESS,
  MIN_QUALITY,
  STILL_BEATING,
} from "python/edge/engine/judge.js";

import { isLocked } from "./lock.js";
import { bpm } from "./pulse.js";
import { gatherClues, meanConfidence, quality } from "./quality.js";

/** @param {number | null} bpm */
const verdict = (bpm, quality = 0, locked = false) => ({
  bpm,
  quality,
  locked,
  trusted: quality >= MIN_QUALITY,
});

/**
 * @param {Pulse} fetal
 * @param {Pulse} maternal
 * @param {number} closing
 */
export function judgeFetal(fetal, maternal, closing) {
  const usual = fetal.usualInterval(closing);
  if (usual === null) return verdict(null);
  const clues = gatherClues(fetal, closing, usual);
  if (isLocked(fetal.around(closing, 22, Math.max(3, 12 - closing)), maternal.ticks)) {
    return verdict(bpm(usual), 0, clues.wide > CONVINCING);
  }
  if (meanConfidence(fetal.around(closing, 0, 3)) < STILL_BEATING) return verdict(bpm(usual));
  return verdict(bpm(usual), quality(clues));
}

/**
 * @param {Pulse} maternal
 * @param {number} closing
 */
export function judgeMaternal(maternal, closing) {
  const usual = maternal.usualInterval(closing);
  if (usual === null || meanConfidence(maternal.around(closing, 3, 2)) < MATERNAL_CONFIDENCE) return null;
  const intervals = maternal.intervals(closing);
  const steady = intervals.filter((interval) => Math.abs(interval / usual - 1) < MATERNAL_STEADINESS);
  const spansAPause = (maternal.interval(closing) ?? 0) > 2.5 * usual;
  return 2 * steady.length > intervals.length && !spansAPause ? bpm(usual) : null;
}
