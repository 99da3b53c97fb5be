/** edge/engine/tracking/evidence.py */

/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { FetalTemplate } from "./template.js" */

import { MEDIAN_TO_SIGMA } from "python/edge/dsp/arrays.js";
import { SHORTEST_RR } from "python/edge/engine/beats.js";
import { HALF_QRS } from "python/edge/engine/maternal/cancel.js";
import { STEP } from "python/edge/engine/timing.js";
import {
  CANDIDATE_MASK,
  CLEAR_SNR,
  FILTER_CLARITY,
  LOWEST_AVERAGE,
  NEAR_PEAK,
  OTHER_SHAPE,
  PATTERN_SNR,
  POWER_FLOOR,
  POWER_SPAN,
  RATIO_RANGE,
  SHARPNESS,
  SIZE_SPREAD,
  SUPPORT,
  SUPPORT_RANGE,
  SUREST_MODEL,
  SWALLOWED_SPREAD,
} from "python/edge/engine/tracking/evidence.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { findPeaks, middle, TINY, weightedMedian } from "../../dsp/arrays.js";
import {
  absolute,
  argmax,
  clip,
  correlate,
  dot,
  mean,
  product,
  slide,
  slidingSum,
  sum,
  weightedSum,
} from "../../numbers.js";
import { whitened } from "../combining/inference.js";
import { findPattern, pauseOdds } from "./pattern.js";
import { learnTemplate } from "./template.js";

/** @typedef {{log_odds: Float64Array, doubt: number, confidence: Float64Array, clarity: number}} BeatEvidence */

/**
 * @param {History} history
 * @param {Inference} inference
 * @param {FetalTemplate} template
 * @param {RPeak[]} settled
 * @returns {BeatEvidence}
 */
export function weighEvidence(history, inference, template, settled) {
  const { extraction, mask, confidence } = inference;
  const open = mask.subarray(STEP);
  const average = clip(mean(open), LOWEST_AVERAGE, 0.5);
  const sharpness = slide(dot(open, confidence.subarray(STEP)) / (sum(open) + 1e-9), SHARPNESS, [0, 1]);

  const level = whitened(inference);
  const fast = level.subarray(-WINDOW);
  const matched = correlate(fast, learnTemplate(level, history.origin, settled).shape);
  const power = slidingSum(product(fast, fast), POWER_SPAN);
  const usual_power = middle(power) + TINY ** 2;
  const steadied = new Float64Array(WINDOW);
  for (let at = 0; at < WINDOW; at++)
    steadied[at] = matched[at] / Math.sqrt(power[at] + POWER_FLOOR * usual_power);
  const deviation = Math.sqrt(dot(steadied, steadied) / WINDOW) + TINY;
  const pattern = findPattern(settled, history.end);
  const log_odds = pattern?.log_odds ?? new Float64Array(WINDOW);
  for (let at = 0; at < WINDOW; at++) {
    log_odds[at] +=
      extraction.logits[at] + SUPPORT * clip(steadied[at] / deviation, SUPPORT_RANGE[0], SUPPORT_RANGE[1]);
  }
  const faint = { log_odds, doubt: -Math.log(average / (1 - average)), confidence, clarity: sharpness };

  const floor = MEDIAN_TO_SIGMA * middle(absolute(matched)) + TINY;
  const noise = new Float64Array(WINDOW);
  for (let at = 0; at < WINDOW; at++) {
    noise[at] = floor * Math.sqrt(Math.max(power[at] - matched[at] ** 2, usual_power) / usual_power);
  }
  const tops = findPeaks(mask, CANDIDATE_MASK, SHORTEST_RR).map((top) =>
    argmax(matched, Math.max(top + NEAR_PEAK[0], 0), Math.min(top - NEAR_PEAK[0] + 1, WINDOW)),
  );
  if (tops.length < 2) return faint;
  const snrs = tops.map((top) => matched[top] / noise[top]);
  const weights = tops.map((top, at) => confidence[top] * Math.max(snrs[at], 0.01));
  const amplitude = weightedMedian(
    tops.map((top) => matched[top]),
    weights,
  );
  const trust = slide(
    weightedMedian(snrs, weights) + PATTERN_SNR * (pattern?.strength ?? 0),
    CLEAR_SNR,
    [0, 1],
  );
  if (!trust) return faint;

  const kept = keptShare(history, inference, template);
  const overrated = pattern ? 0 : pauseOdds(settled);
  const [lowest_ratios, chances] = [[RATIO_RANGE[0], 0], new Float64Array(WINDOW)];
  for (let at = 0; at < WINDOW; at++) {
    const expected = amplitude * kept[at];
    const spread = SIZE_SPREAD * amplitude + SWALLOWED_SPREAD * (amplitude - expected);
    const with_beat = Math.sqrt(noise[at] ** 2 + spread ** 2);
    const fit =
      0.5 * ((Math.max(matched[at], 0) / noise[at]) ** 2 - ((matched[at] - expected) / with_beat) ** 2);
    const lowest = slide((power[at] - usual_power) / amplitude ** 2, OTHER_SHAPE, lowest_ratios);
    const highest = RATIO_RANGE[1] * kept[at] ** 2;
    const measured = fast[at] ? clip(fit + Math.log(noise[at] / with_beat), lowest, highest) : 0;
    const ratio = trust * (measured - overrated * mask[at]);
    log_odds[at] += ratio;
    chances[at] = raisedChance(confidence[at], Math.exp(ratio));
  }
  return {
    log_odds,
    doubt: faint.doubt,
    confidence: chances,
    clarity: Math.max(sharpness, FILTER_CLARITY * trust),
  };
}

/**
 * The model's chance of a beat, with its odds multiplied.
 * @param {number} confidence
 * @param {number} factor
 */
export function raisedChance(confidence, factor) {
  const chance = Math.min(confidence, SUREST_MODEL);
  return (factor * chance) / (factor * chance + 1 - chance);
}

/**
 * @param {History} history
 * @param {Inference} inference
 * @param {FetalTemplate} template
 */
function keptShare(history, inference, template) {
  const kept = new Float64Array(WINDOW).fill(1);
  if (!history.templates.length) return kept;
  const shares = absolute(inference.weights);
  const swallowed = weightedSum(
    shares,
    history.templates.map((lead) => lead.swallowed(template.shape)),
  );
  const left = swallowed.map((share) => 1 - clip(share / sum(shares), 0, 1));
  for (const beat of history.mother.beats) {
    const centre = beat + history.origin - history.end + WINDOW;
    if (centre >= 0) left.forEach((share, at) => (kept[clip(centre - HALF_QRS + at, 0, WINDOW - 1)] = share));
  }
  return kept;
}
