/** edge/engine/waveform.py */

/** @import { AverageBeat } from "../../../web/page/feed.js" */

import {
  AFTER,
  BEFORE,
  MIN_BEATS,
  NOISE_MARGIN,
  PAUSE,
  QRS_EDGE,
  QRS_REACH,
} from "python/edge/engine/waveform.js";
import { RATE_HZ } from "python/edge/results.js";

import { argmax, diff, range } from "../numbers.js";
import { cut, middle, trimmedMean } from "./spans.js";

/**
 * @param {Float64Array} residual
 * @param {number[]} beats
 * @returns {AverageBeat | null}
 */
export function averageBeat(residual, beats) {
  if (beats.length < MIN_BEATS) return null;
  const samples = trimmedMean(cut(residual, beats, BEFORE, AFTER));
  const qrs_width_ms = qrsWidthMs(samples, BEFORE);
  return {
    samples: Array.from(samples),
    rate_hz: RATE_HZ,
    r_index: BEFORE,
    qrs_width_ms,
    beats: beats.length,
  };
}

/**
 * @param {Float64Array} samples
 * @param {number} r_index
 */
function qrsWidthMs(samples, r_index) {
  const slopes = diff(samples).map(Math.abs);
  const near = slopes.subarray(r_index - QRS_REACH, r_index + QRS_REACH);
  const top = argmax(near);
  const floor = Math.max(QRS_EDGE * near[top], Math.min(NOISE_MARGIN * middle(slopes), 0.5 * near[top]));
  const steep = range(0, near.length).filter((at) => near[at] >= floor);
  const first = steep.reduceRight((edge, at) => (at < edge && edge - at <= PAUSE ? at : edge), top);
  const last = steep.reduce((edge, at) => (at > edge && at - edge <= PAUSE ? at : edge), top);
  return ((last + 1 - first) * 1000) / RATE_HZ;
}
