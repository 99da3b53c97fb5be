/** edge/engine/tracking/evidence.py */

/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../history.js" */

import { MEDIAN_TO_SIGMA } from "python/edge/dsp/arrays.js";
import { SHORTEST_RR } from "python/edge/engine/beats.js";
import { STEP } from "python/edge/engine/timing.js";
import {
  CANDIDATE_MASK,
  CLEAR_SNR,
  LOWEST_AVERAGE,
  NEAR_PEAK,
  OTHER_SHAPE,
  POWER_FLOOR,
  POWER_SPAN,
  RATIO_RANGE,
  SHARPNESS,
  SIZE_SPREAD,
  SUPPORT,
  SUPPORT_RANGE,
  SWALLOWED_SPREAD,
  UNDER_MATERNAL,
} from "python/edge/engine/tracking/evidence.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { findPeaks, middle, nearest, TINY, weightedMedian } from "../../dsp/arrays.js";
import { highPass } from "../../models/features.js";
import { absolute, argmax, clip, correlate, dot, fill, mean, product, slide, sum } from "../../numbers.js";
import { patternOdds } from "./pattern.js";
import { qrsTemplate } from "./template.js";

/** @typedef {{log_odds: Float64Array, doubt: number, confidence: Float64Array, clarity: number}} BeatEvidence */

const POWER_BOX = fill(POWER_SPAN, () => 1);

/**
 * @param {History} history
 * @param {Inference} inference
 * @param {RPeak[]} settled
 * @returns {BeatEvidence}
 */
export function weighEvidence(history, { extraction, residual, mask, confidence }, settled) {
  const open = mask.subarray(STEP);
  const average = clip(mean(open), LOWEST_AVERAGE, 0.5);
  const sharpness = slide(dot(open, confidence.subarray(STEP)) / (sum(open) + 1e-9), SHARPNESS, [0, 1]);

  const fast = highPass(residual.subarray(-WINDOW));
  const matched = correlate(fast, qrsTemplate(residual, history.origin, settled));
  const power = correlate(product(fast, fast), POWER_BOX);
  const usual_power = middle(power) + TINY ** 2;
  const steadied = matched.map((value, at) => value / Math.sqrt(power[at] + POWER_FLOOR * usual_power));
  const deviation = Math.sqrt(dot(steadied, steadied) / WINDOW) + TINY;
  const log_odds = patternOdds(settled, history.end).map(
    (odds, at) =>
      extraction.logits[at] +
      SUPPORT * clip(steadied[at] / deviation, SUPPORT_RANGE[0], SUPPORT_RANGE[1]) +
      odds,
  );
  const faint = { log_odds, doubt: -Math.log(average / (1 - average)), confidence, clarity: sharpness };

  const floor = MEDIAN_TO_SIGMA * middle(absolute(matched)) + TINY;
  const noise = matched.map(
    (value, at) => floor * Math.sqrt(Math.max(power[at] - value * value, usual_power) / usual_power),
  );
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
  const trust = slide(weightedMedian(snrs, weights), CLEAR_SNR, [0, 1]);
  if (!trust) return faint;

  const maternal = history.mother.beats
    .map((beat) => beat + history.origin - history.end + WINDOW)
    .filter((beat) => beat >= 0);
  const ratio = matched.map((value, at) => {
    const spread = nearest(at, maternal) <= UNDER_MATERNAL ? SWALLOWED_SPREAD : SIZE_SPREAD;
    const with_beat = Math.hypot(noise[at], spread * amplitude);
    const fit = 0.5 * ((Math.max(value, 0) / noise[at]) ** 2 - ((value - amplitude) / with_beat) ** 2);
    const lowest = slide((power[at] - usual_power) / amplitude ** 2, OTHER_SHAPE, [RATIO_RANGE[0], 0]);
    return fast[at] ? trust * clip(fit + Math.log(noise[at] / with_beat), lowest, RATIO_RANGE[1]) : 0;
  });
  return {
    log_odds: log_odds.map((odds, at) => odds + ratio[at]),
    doubt: faint.doubt,
    confidence: confidence.map((chance, at) => {
      const raised = chance * Math.exp(ratio[at]);
      return raised / (raised + 1 - chance);
    }),
    clarity: Math.max(sharpness, trust),
  };
}
