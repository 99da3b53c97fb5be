/** edge/engine/output/waveform.py */

/** @import { AverageBeat } from "../../../../web/page/feed.js" */
/** @import { Extraction } from "../../models/network.js" */
/** @import { BeatSeries } from "../beats.js" */
/** @import { History } from "../history.js" */

import {
  AFTER,
  BEFORE,
  FADE,
  MIN_BEATS,
  MODEL_SHARE,
  NOISE_MARGIN,
  NOISE_SPAN,
  PAUSE,
  QRS_EDGE,
  QRS_PART,
  QRS_REACH,
  RINGING,
  RINGING_FIT,
  SEEN,
  SIZE_CHANGE,
  SMOOTHING,
} from "python/edge/engine/output/waveform.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ } from "python/edge/results.js";

import { argmax, clip, correlate, diff, dot, fill, range, round, sum, without } from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { cut, middle, TINY, trimmedMean, zeroGaps } from "../../dsp/arrays.js";

/**
 * @param {Float64Array} residual
 * @param {number[]} beats
 * @returns {AverageBeat | null}
 */
function averageBeat(residual, beats) {
  if (beats.length < MIN_BEATS) return null;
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

/**
 * @param {History} history
 * @param {Extraction} heard
 * @param {BeatSeries} fetal
 * @param {number[]} trusted
 * @param {number} start
 * @param {number} stop
 */
export function draw(history, heard, fetal, trusted, start, stop) {
  const { origin, residual } = history;
  const [low, high] = [start - origin, stop - origin];
  let waveform = heard.waveform.subarray(start - history.end + WINDOW);
  const likely = likelyPositions(fetal.peaks).map((position) => position - origin);
  const average_beat = trusted.length ? averageBeat(residual, likely) : null;
  if (average_beat) {
    const positions = fetal.peaks.flatMap((peak) => (peak.confidence >= SEEN ? peak.position - origin : []));
    const fitted = fittedBeats(residual, Float64Array.from(average_beat.samples), positions, low, high);
    waveform = fitted.map((value, at) => MODEL_SHARE * waveform[at] + (1 - MODEL_SHARE) * value);
  }
  const gate = gateOf(fetal, trusted, start, stop);
  const wherePresent = (/** @type {(at: number) => number} */ value) =>
    fill(high - low, (at) => (history.missing[low + at] ? NaN : value(at)));
  const abdominal = wherePresent((at) => history.lead[low + at]);
  return {
    trace: { first_index: start, abdominal, fetal: wherePresent((at) => gate[at] * waveform[at]) },
    average_beat,
  };
}

/**
 * @param {Float64Array} residual
 * @param {Float64Array} average
 * @param {number[]} positions
 * @param {number} low
 * @param {number} high
 */
function fittedBeats(residual, average, positions, low, high) {
  const fitted = new Float64Array(high - low);
  if (positions.length < 2) return fitted;
  const last = average.length - 1;
  const cycle = Math.min(1, middle(diff(positions.slice(-2 * MIN_BEATS))) / (BEFORE + AFTER));
  const shape = correlate(average, SMOOTHING).map((smooth, at) => {
    const from = clip((at - BEFORE) / cycle + BEFORE, 0, last);
    const fade = FADE[Math.floor(from)] + (from % 1) * (FADE[Math.ceil(from)] - FADE[Math.floor(from)]);
    return fade * (QRS_PART[at] * average[at] + (1 - QRS_PART[at]) * smooth);
  });
  const slope = shape.map((_, at) => {
    const [before, after] = [Math.max(at - 1, 0), Math.min(at + 1, last)];
    return (shape[after] - shape[before]) / (after - before);
  });
  const level = dot(shape, QRS_PART) / sum(QRS_PART);
  const qrs = shape.map((value, at) => QRS_PART[at] * (value - level));
  for (const position of positions.filter((position) => position > low - AFTER && position < high + BEFORE)) {
    const centre = Math.round(position);
    const beat = shape.map((value, at) => value - (position - centre) * slope[at]);
    const departure = zeroGaps(
      cut(residual, [centre], BEFORE, AFTER)[0].map((value, at) => value - beat[at]),
    );
    const noise = (NOISE_SPAN * dot(departure, departure)) / departure.length / SIZE_CHANGE ** 2;
    const size = 1 + dot(departure, qrs) / (dot(qrs, qrs) + noise + TINY ** 2);
    const offset = centre - BEFORE - low;
    for (let at = Math.max(-offset, 0); at < Math.min(beat.length, fitted.length - offset); at++) {
      fitted[offset + at] += size * beat[at];
    }
  }
  return fitted;
}

/**
 * @param {BeatSeries} fetal
 * @param {number[]} trusted
 * @param {number} start
 * @param {number} stop
 */
function gateOf(fetal, trusted, start, stop) {
  const gate = new Float64Array(stop - start);
  for (const closing of trusted) {
    const [low, high] = [fetal.peaks[closing - 1].position - start, fetal.peaks[closing].position - start];
    const half = (high - low) / 2;
    gate.fill(1, Math.max(0, round(low - half)), Math.max(0, round(high + half)));
  }
  return gate;
}
