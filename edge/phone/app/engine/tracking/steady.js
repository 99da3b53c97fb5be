/** edge/engine/tracking/steady.py */

/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { FetalTemplate } from "./template.js" */

import { SHORTEST_RR } from "python/edge/engine/beats.js";
import { LOBE_REACH } from "python/edge/engine/combining/inference.js";
import { CANDIDATE_MASK, UNDER_MATERNAL } from "python/edge/engine/tracking/evidence.js";
import {
  _RAISED as RAISED,
  CLEAR_CONFIDENCE,
  CUT_SHORT,
  LIKE_AMPLITUDE,
  SAME_QRS,
  STEADY_CHANGE,
} from "python/edge/engine/tracking/steady.js";
import { MAX_SHIFT } from "python/edge/engine/tracking/template.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { findPeaks, nearest } from "../../dsp/arrays.js";
import { clip, correlate, round } from "../../numbers.js";
import { peakAt } from "../beats.js";
import { raisedChance } from "./evidence.js";

/**
 * @param {History} history
 * @param {Inference} inference
 * @param {FetalTemplate} template
 * @param {RPeak[]} settled
 */
export function followSteady(history, inference, template, settled) {
  if (settled.length < 2) return null;
  let [before, last] = settled.slice(-2).map((peak) => peak.position);
  const start = round(last) + SAME_QRS;
  const count = history.end - start;
  const used = history.missing.filter((_, lead) => inference.weights[lead]);
  if (count > WINDOW || used.some((missing) => missing.subarray(-count).includes(1))) return null;
  const tops = findPeaks(inference.mask.subarray(-count), CANDIDATE_MASK, SHORTEST_RR);
  const matched = correlate(inference.residual.subarray(-count), template.shape);
  const alike = findPeaks(matched, LIKE_AMPLITUDE * template.amplitude, SAME_QRS);
  const peaks = [];
  for (const top of tops.filter((top) => top < count - CUT_SHORT)) {
    const chance = inference.confidence[WINDOW - count + top];
    const which = alike.findIndex((place) => Math.abs(place - top) <= LOBE_REACH);
    if (which < 0 || chance < CLEAR_CONFIDENCE) return null;
    const [match] = alike.splice(which, 1);
    if (Math.abs(Math.log((start + match - last) / (last - before))) > STEADY_CHANGE) return null;
    [before, last] = [last, start + match];
    const position = start + clip(top, match - (MAX_SHIFT >> 1), match + (MAX_SHIFT >> 1));
    peaks.push(peakAt(position, raisedChance(chance, RAISED)));
  }
  if (history.end - CUT_SHORT - last > Math.exp(STEADY_CHANGE) * (last - before)) return null;
  const unexplained = alike.some(
    (place) =>
      place < count - CUT_SHORT - LOBE_REACH &&
      nearest(start + place - history.origin, history.mother.beats) > UNDER_MATERNAL,
  );
  return unexplained ? null : peaks;
}
