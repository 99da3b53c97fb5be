/** edge/engine/judge.py */

/** @import { Pulse } from "./pulse.js" */

import {
  BEATS_AHEAD,
  CONVINCING,
  FIRST_BEATS,
  LOCK_SPAN,
  MATERNAL_AROUND,
  MATERNAL_BACK,
  MATERNAL_CONFIDENCE,
  MATERNAL_MIN_BPM,
  MATERNAL_PAUSE,
  MATERNAL_SPAN,
  MATERNAL_STEADINESS,
  MIN_PAIRED,
  MIN_QUALITY,
  MIN_STEADY,
  MOTHER_HEARD,
  MOTHER_SPAN,
  STEADY_SHARE,
  STILL_BEATING,
} from "python/edge/engine/judge.js";
import { LOCKED_SLIP } from "python/edge/engine/lock.js";

import { slip } from "./lock.js";
import { bpm } from "./pulse.js";
import { gatherClues, meanConfidence, quality } from "./quality.js";
import { middle } from "./spans.js";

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
  const [before, after] = LOCK_SPAN;
  const slipping = slip(
    fetal.around(closing, [before, Math.max(after, FIRST_BEATS - closing)]),
    maternal.ticks,
  );
  const mother = heard(maternal, maternal.closing(fetal.ticks[closing].place));
  const clues = gatherClues(fetal, closing, usual, slipping, mother);
  if (slipping <= LOCKED_SLIP || mother < MOTHER_HEARD) {
    return verdict(bpm(usual), 0, clues.wide > CONVINCING);
  }
  const ahead = meanConfidence(fetal.around(closing, [0, BEATS_AHEAD]));
  if (ahead < STILL_BEATING || clues.paired < MIN_PAIRED) return verdict(bpm(usual));
  return verdict(bpm(usual), quality(clues));
}

/**
 * @param {Pulse} maternal
 * @param {number} closing
 */
export function judgeMaternal(maternal, closing) {
  const usual = maternal.usualInterval(closing);
  if (usual === null || meanConfidence(maternal.around(closing, MATERNAL_SPAN)) < MATERNAL_CONFIDENCE)
    return null;
  const intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND);
  const steady = countSteady(intervals, usual);
  if (steady < MIN_STEADY || steady <= STEADY_SHARE * intervals.length) return null;
  const paused = (maternal.interval(closing) ?? 0) > MATERNAL_PAUSE * usual;
  return !paused && bpm(usual) >= MATERNAL_MIN_BPM ? bpm(usual) : null;
}

/**
 * @param {Pulse} maternal
 * @param {number} closing
 */
function heard(maternal, closing) {
  const intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND);
  if (!intervals.length) return 0;
  const steady = countSteady(intervals, middle(intervals));
  return (meanConfidence(maternal.around(closing, MOTHER_SPAN)) * steady) / intervals.length;
}

/**
 * @param {number[]} intervals
 * @param {number} usual
 */
const countSteady = (intervals, usual) =>
  intervals.filter((interval) => Math.abs(interval / usual - 1) < MATERNAL_STEADINESS).length;
