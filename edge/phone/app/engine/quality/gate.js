/** edge/engine/quality/gate.py */

/** @import { BeatSeries } from "../beats.js" */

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
} from "python/edge/engine/quality/gate.js";
import { LOCKED_SLIP } from "python/edge/engine/quality/coupling.js";

import { slip } from "./coupling.js";
import { bpm } from "../beats.js";
import { sqiFeatures, meanConfidence, quality } from "./sqi.js";
import { middle } from "../../dsp/arrays.js";

/** @param {number | null} bpm */
const decision = (bpm, quality = 0, locked = false) => ({
  bpm,
  quality,
  locked,
  trusted: quality >= MIN_QUALITY,
});

/**
 * @param {BeatSeries} fetal
 * @param {BeatSeries} maternal
 * @param {number} closing
 */
export function gateFetal(fetal, maternal, closing) {
  const usual = fetal.usualInterval(closing);
  if (usual === null) return decision(null);
  const [before, after] = LOCK_SPAN;
  const slipping = slip(
    fetal.around(closing, [before, Math.max(after, FIRST_BEATS - closing)]),
    maternal.peaks,
  );
  const mother = heard(maternal, maternal.closing(fetal.peaks[closing].position));
  const features = sqiFeatures(fetal, closing, usual, slipping, mother);
  if (slipping <= LOCKED_SLIP || mother < MOTHER_HEARD) {
    return decision(bpm(usual), 0, features.wide > CONVINCING);
  }
  const ahead = meanConfidence(fetal.around(closing, [0, BEATS_AHEAD]));
  if (ahead < STILL_BEATING || features.paired < MIN_PAIRED) return decision(bpm(usual));
  return decision(bpm(usual), quality(features));
}

/**
 * @param {BeatSeries} maternal
 * @param {number} closing
 */
export function gateMaternal(maternal, closing) {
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
 * @param {BeatSeries} maternal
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
