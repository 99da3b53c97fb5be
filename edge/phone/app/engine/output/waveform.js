/** edge/engine/output/waveform.py */

/** @import { AverageBeat } from "../../../../web/page/feed.js" */
/** @import { BeatSeries } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../history.js" */

import { NOISE_SPAN } from "python/edge/engine/maternal/cancel.js";
import {
  AFTER,
  BEFORE,
  DRAWN_CONFIDENCE,
  FADE,
  MIN_BEATS,
  MODEL_SHARE,
  NOISE_MARGIN,
  OWN_SHAPE_DEPARTURE,
  OWN_SHAPE_REACH,
  OWN_SHAPE_WINDOW,
  PAUSE,
  QRS_EDGE,
  QRS_PART,
  QRS_REACH,
  RINGING,
  RINGING_FIT,
  SIZE_CHANGE,
  SMOOTHING,
} from "python/edge/engine/output/waveform.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ } from "python/edge/results.js";

import {
  argmax,
  clip,
  correlate,
  diff,
  dot,
  fill,
  mean,
  range,
  round,
  slide,
  sum,
  without,
} from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { cut, lay, middle, nearest, TINY, trimmedMean, zeroGaps } from "../../dsp/arrays.js";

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
 * @param {Inference} inference
 * @param {BeatSeries} fetal
 * @param {number[]} heard
 * @param {number} start
 * @param {number} stop
 */
export function draw(history, inference, fetal, heard, start, stop) {
  const { origin } = history;
  const { residual, extraction } = inference;
  const [low, high] = [start - origin, stop - origin];
  let waveform = extraction.waveform.subarray(start - history.end + WINDOW);
  const likely = likelyPositions(fetal.peaks).map((position) => position - origin);
  const average_beat = heard.length ? averageBeat(residual, likely) : null;
  if (average_beat) {
    const average = Float64Array.from(average_beat.samples);
    const positions = fetal.peaks.flatMap((peak) =>
      peak.confidence >= DRAWN_CONFIDENCE ? peak.position - origin : [],
    );
    const measured = measuredShare(residual, average, positions, history.mother.beats, low, high);
    waveform = fittedBeats(residual, average, positions, low, high).map((value, at) => {
      const blend = MODEL_SHARE * waveform[at] + (1 - MODEL_SHARE) * value;
      return blend + measured[at] * (residual[low + at] - blend);
    });
  }
  const used = history.missing.filter((_, lead) => inference.weights[lead]);
  const silent = fill(high - low, (at) => Number(used.every((missing) => missing[low + at])));
  const mask = heardMask(fetal, heard, start, stop).map((flag, at) => (silent[at] ? 0 : flag));
  const wherePresent = (/** @type {(at: number) => number} */ value) =>
    fill(high - low, (at) => (silent[at] ? NaN : value(at)));
  const trace = {
    first_index: start,
    abdominal: wherePresent((at) => inference.lead[low + at]),
    fetal: wherePresent((at) => mask[at] * waveform[at]),
    heard: mask,
    residual: wherePresent((at) => residual[low + at]),
  };
  return { trace, average_beat };
}

/**
 * @param {Float64Array} residual
 * @param {Float64Array} average
 * @param {number[]} positions
 * @param {number[]} maternal
 * @param {number} low
 * @param {number} high
 */
function measuredShare(residual, average, positions, maternal, low, high) {
  /**
   * @param {number[]} beats
   * @param {number} size Of the averaged beat that is expected there.
   */
  const energies = (beats, size) =>
    cut(residual, beats, OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1).map((piece) => {
      const departure = zeroGaps(piece).map(
        (value, at) => value - size * average[BEFORE - OWN_SHAPE_REACH + at],
      );
      const level = mean(departure);
      return dot(
        departure.map((value) => (value - level) ** 2),
        OWN_SHAPE_WINDOW,
      );
    });
  const centres = positions.map(Math.round);
  const departures = energies(centres, 1);
  const [usual, remains] = [middle(departures) + TINY ** 2, middle(energies(maternal, 0))];
  const share = new Float64Array(high - low);
  for (const [at, centre] of centres.entries()) {
    const expected = usual + (nearest(centre, maternal) < 2 * OWN_SHAPE_REACH ? remains : 0);
    lay(
      share,
      OWN_SHAPE_WINDOW,
      centre - OWN_SHAPE_REACH - low,
      slide(departures[at] / expected, OWN_SHAPE_DEPARTURE, [0, 1]),
    );
  }
  return share.map((value) => Math.min(value, 1));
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
    lay(fitted, beat, centre - BEFORE - low, size);
  }
  return fitted;
}

/**
 * @param {BeatSeries} fetal
 * @param {number[]} heard
 * @param {number} start
 * @param {number} stop
 */
function heardMask({ positions }, heard, start, stop) {
  const mask = new Uint8Array(stop - start);
  for (const closing of heard) {
    const [low, high] = [
      positions[closing - 1] - BEFORE,
      closing < positions.length ? positions[closing] + AFTER : stop,
    ];
    mask.fill(1, Math.max(0, round(low) - start), Math.max(0, round(high) - start));
  }
  return mask;
}
