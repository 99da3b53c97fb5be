/** edge/engine/maternal/separate.py */

/** @import { MaternalBeats } from "./detect.js" */

import { HALF_QRS, QRS_WINDOW, WANDER } from "python/edge/engine/maternal/cancel.js";
import {
  BROADER,
  DISTINCT,
  FETAL_HZ,
  MIN_FETAL_BEATS,
  SAME_BEAT,
  STEADY,
} from "python/edge/engine/maternal/separate.js";
import { RATE_HZ } from "python/edge/results.js";

import { cut, middle, nearest, TINY, trimmedMean } from "../../dsp/arrays.js";
import { diff, dot, lay, mean, sum, without } from "../../numbers.js";
import { detectMaternal } from "./detect.js";

/**
 * @param {Float64Array[]} leads
 * @param {MaternalBeats} mother
 * @param {number[]} likely
 * @returns {MaternalBeats}
 */
export function separateHearts(leads, mother, likely) {
  const fetal = likely.filter((beat) => beat >= 0);
  if (fetal.length < MIN_FETAL_BEATS) return mother;
  const before = distinctness(mother, fetal);
  if (before >= DISTINCT) return mother;
  const fetal_qrs = averageQrs(leads, fetal);
  const fetal_hz = rmsFrequencyHz(fetal_qrs);
  if (fetal_hz < FETAL_HZ) return mother;
  const cleared = leads.map((lead) => lead.slice());
  for (const beat of fetal) cleared.forEach((lead, at) => lay(lead, fetal_qrs[at], beat - HALF_QRS, -1));
  const other = detectMaternal(cleared);
  if (distinctness(other, fetal) <= before) return mother;
  if (qrsFrequencyHz(cleared, other.beats) >= BROADER * fetal_hz) return mother;
  return { beats: other.beats, confidences: other.confidences };
}

/**
 * @param {MaternalBeats} mother
 * @param {number[]} fetal
 */
function distinctness({ beats, confidences }, fetal) {
  const [first, last] = [fetal[0], fetal[fetal.length - 1]];
  const among = beats.filter((beat) => beat >= first && beat <= last);
  if (among.length < 2) return 0;
  const intervals = diff(beats);
  const usual = middle(intervals);
  const steady =
    intervals.filter((interval) => Math.abs(interval / usual - 1) < STEADY).length / intervals.length;
  const shared = among.filter((beat) => nearest(beat, fetal) <= SAME_BEAT).length / among.length;
  const by_chance = ((2 * SAME_BEAT + 1) * fetal.length) / (last - first);
  return mean(confidences) * steady * Math.min(1, (1 - shared) / (1 - by_chance));
}

/**
 * @param {Float64Array[]} leads
 * @param {number[]} beats
 */
const averageQrs = (leads, beats) =>
  leads.map((lead) =>
    without(trimmedMean(cut(lead, beats, HALF_QRS, HALF_QRS + 1)), WANDER).map(
      (value, at) => value * QRS_WINDOW[at],
    ),
  );

/**
 * @param {Float64Array[]} leads
 * @param {number[]} beats
 */
export const qrsFrequencyHz = (leads, beats) => rmsFrequencyHz(averageQrs(leads, beats));

/** @param {Float64Array[]} leads */
const energy = (leads) => sum(leads.map((lead) => dot(lead, lead)));

/** @param {Float64Array[]} qrs */
const rmsFrequencyHz = (qrs) =>
  (RATE_HZ / (2 * Math.PI)) * Math.sqrt(energy(qrs.map(diff)) / (energy(qrs) + TINY ** 2));
