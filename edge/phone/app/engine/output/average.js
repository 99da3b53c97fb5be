/** edge/engine/output/average.py */

/** @import { AverageBeat } from "../../../../web/page/feed.js" */

import {
  AFTER,
  BEFORE,
  MIN_AVERAGED_BEATS,
  NOISE_MARGIN,
  PAUSE,
  QRS_EDGE,
  QRS_REACH,
  RINGING,
  RINGING_FIT,
} from "python/edge/engine/output/average.js";
import { RATE_HZ } from "python/edge/results.js";

import { cut, middle, trimmedMean } from "../../dsp/arrays.js";
import { argmax, diff, range, without } from "../../numbers.js";

/**
 * @param {Float64Array} residual
 * @param {number[]} beats
 * @returns {AverageBeat | null}
 */
export function averageBeat(residual, beats) {
  if (beats.length < MIN_AVERAGED_BEATS) return null;
  const samples = without(trimmedMean(cut(residual, beats, BEFORE, AFTER)), RINGING, RINGING_FIT);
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
  const floor = Math.max(QRS_EDGE * near[top], Math.min(NOISE_MARGIN * middle(slopes), near[top] / 2));
  const steep = range(0, near.length).filter((at) => near[at] >= floor);
  const first = steep.reduceRight((edge, at) => (at < edge && edge - at <= PAUSE ? at : edge), top);
  const last = steep.reduce((edge, at) => (at > edge && at - edge <= PAUSE ? at : edge), top);
  return ((last + 1 - first) * 1000) / RATE_HZ;
}
