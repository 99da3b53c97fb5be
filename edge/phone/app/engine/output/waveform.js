/** edge/engine/output/waveform.py */

/** @import { AverageBeat } from "../../../../web/page/feed.js" */
/** @import { Span } from "../../dsp/arrays.js" */
/** @import { BeatSeries } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../maternal/history.js" */

import { NOISE_SPAN } from "python/edge/engine/maternal/cancel.js";
import { AFTER, BEFORE, FADE, MIN_AVERAGED_BEATS, QRS_PART } from "python/edge/engine/output/average.js";
import {
  DRAWN_CONFIDENCE,
  MODEL_SHARE,
  OWN_SHAPE_DEPARTURE,
  OWN_SHAPE_REACH,
  OWN_SHAPE_WINDOW,
  SIZE_CHANGE,
  SMOOTHING,
} from "python/edge/engine/output/waveform.js";
import { AVERAGE_TURN } from "python/edge/engine/timing.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { cut, middle, nearest, TINY } from "../../dsp/arrays.js";
import {
  clip,
  correlate,
  diff,
  dot,
  fill,
  lay,
  mean,
  minus,
  plus,
  product,
  round,
  slide,
  sum,
  times,
  weightedSum,
} from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { isDue } from "../timing.js";
import { averageBeat } from "./average.js";

class UsualBeat {
  #samples;
  #shape;
  #slope;
  #qrs;
  #departure;
  #maternal_leftover;

  /**
   * @param {History} history
   * @param {Float64Array} residual
   * @param {BeatSeries} fetal
   */
  static learn(history, residual, fetal) {
    const average = averageBeat(
      residual,
      likelyPositions(fetal.peaks).map((position) => position - history.origin),
    );
    return (
      average &&
      new UsualBeat(average, residual, drawn(fetal, history.origin).map(Math.round), history.mother.beats)
    );
  }

  /**
   * @param {AverageBeat} average
   * @param {Float64Array} residual
   * @param {number[]} centres
   * @param {number[]} maternal
   */
  constructor(average, residual, centres, maternal) {
    this.average = average;
    const samples = (this.#samples = Float64Array.from(average.samples));
    const last = samples.length - 1;
    const cycle = Math.min(1, middle(diff(centres.slice(-2 * MIN_AVERAGED_BEATS))) / (BEFORE + AFTER));
    const shape = (this.#shape = correlate(samples, SMOOTHING).map((smooth, at) => {
      const from = clip((at - BEFORE) / cycle + BEFORE, 0, last);
      const fade = FADE[Math.floor(from)] + (from % 1) * (FADE[Math.ceil(from)] - FADE[Math.floor(from)]);
      return fade * (QRS_PART[at] * samples[at] + (1 - QRS_PART[at]) * smooth);
    }));
    this.#slope = shape.map((_, at) => {
      const [before, after] = [Math.max(at - 1, 0), Math.min(at + 1, last)];
      return (shape[after] - shape[before]) / (after - before);
    });
    this.#qrs = product(QRS_PART, plus(shape, -dot(shape, QRS_PART) / sum(QRS_PART)));
    const around = (/** @type {number[]} */ beats) =>
      cut(residual, beats, OWN_SHAPE_REACH, OWN_SHAPE_REACH + 1, 0);
    this.#departure =
      middle(around(centres).map((piece) => energy(minus(piece, ownShape(samples))))) + TINY ** 2;
    this.#maternal_leftover = maternal.length ? middle(around(maternal).map(energy)) : 0;
  }

  /**
   * @param {History} history
   * @param {Float64Array} residual
   * @param {BeatSeries} fetal
   * @param {Span} span
   * @param {Float64Array} model
   */
  draw(history, residual, fetal, [low, high], model) {
    const [waveform, measured] = [times(model, MODEL_SHARE), new Float64Array(model.length)];
    for (const position of drawn(fetal, history.origin, low - AFTER, high + BEFORE)) {
      const centre = Math.round(position);
      const [piece] = cut(residual, [centre], BEFORE, AFTER, 0);
      const beat = weightedSum([1, centre - position], [this.#shape, this.#slope]);
      const departure = minus(piece, beat);
      const noise = (NOISE_SPAN * dot(departure, departure)) / departure.length / SIZE_CHANGE ** 2;
      const size = 1 + dot(departure, this.#qrs) / (dot(this.#qrs, this.#qrs) + noise + TINY ** 2);
      lay(waveform, beat, centre - BEFORE - low, (1 - MODEL_SHARE) * size);

      const on_mother = nearest(centre, history.mother.beats) < 2 * OWN_SHAPE_REACH;
      const usual = this.#departure + (on_mother ? this.#maternal_leftover : 0);
      const share = slide(energy(ownShape(minus(piece, this.#samples))) / usual, OWN_SHAPE_DEPARTURE, [0, 1]);
      lay(measured, OWN_SHAPE_WINDOW, centre - OWN_SHAPE_REACH - low, share);
    }
    return waveform.map((value, at) => value + Math.min(measured[at], 1) * (residual[low + at] - value));
  }
}

export class Drawer {
  /** @type {UsualBeat | null} */
  #usual = null;
  /** @type {Float64Array} */
  #weights = new Float64Array();

  /**
   * @param {History} history
   * @param {Inference} inference
   * @param {BeatSeries} fetal
   * @param {number[]} heard
   * @param {Span} stretch
   * @param {boolean} steady
   */
  draw(history, inference, fetal, heard, [start, stop], steady) {
    const { residual, extraction, weights } = inference;
    const [low, high] = [start - history.origin, stop - history.origin];
    const same = weights.every((weight, lead) => weight === this.#weights[lead]);
    if (!heard.length) this.#usual = null;
    else if (!(steady && this.#usual && same) || isDue(history.end, AVERAGE_TURN)) {
      this.#weights = weights;
      this.#usual = UsualBeat.learn(history, residual, fetal);
    }
    const model = extraction.waveform.subarray(start - history.end + WINDOW, stop - history.end + WINDOW);
    const waveform = this.#usual?.draw(history, residual, fetal, [low, high], model) ?? model;

    const used = history.missing.filter((_, lead) => weights[lead]);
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
    return { trace, average_beat: this.#usual?.average ?? null };
  }
}

/**
 * Their positions in the history.
 * @param {BeatSeries} fetal
 * @param {number} origin
 */
const drawn = (fetal, origin, low = -Infinity, high = Infinity) =>
  fetal.peaks
    .slice(fetal.closing(origin + low), fetal.closing(origin + high))
    .flatMap((peak) => (peak.confidence >= DRAWN_CONFIDENCE ? peak.position - origin : []));

/** @param {Float64Array} beat */
const ownShape = (beat) => beat.subarray(BEFORE - OWN_SHAPE_REACH, BEFORE + OWN_SHAPE_REACH + 1);

/** @param {Float64Array} departure */
function energy(departure) {
  const level = plus(departure, -mean(departure));
  return dot(product(level, level), OWN_SHAPE_WINDOW);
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
