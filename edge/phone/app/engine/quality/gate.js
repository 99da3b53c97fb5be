/** edge/engine/quality/gate.py */

/** @import { Calibration } from "../../models/network.js" */
/** @import { BeatSeries } from "../beats.js" */
/** @import { SignalCheck } from "./guard.js" */

import { SEEN_CONFIDENCE } from "python/edge/engine/beats.js";
import { LOCKED_SPREAD } from "python/edge/engine/quality/coupling.js";
import {
  AUDIBILITY_BEATS,
  BEATS_AHEAD,
  CONVINCING,
  COUPLING_BEATS,
  COUPLING_SPAN,
  HALVED_BPM,
  HEARD_CONFIDENCE,
  HEARD_CORRELATION,
  HELD_QUALITY,
  MATERNAL_AROUND,
  MATERNAL_BACK,
  MATERNAL_BEATS,
  MATERNAL_CONFIDENCE,
  MATERNAL_MIN_BPM,
  MATERNAL_PAUSE,
  MATERNAL_STEADINESS,
  MAX_WAIT,
  MIN_AUDIBILITY,
  MIN_PAIRED,
  MIN_QUALITY,
  MIN_STEADY,
  SLOW_RR,
  STEADY_NOISE,
  STEADY_QUALITY,
  STEADY_SHARE,
} from "python/edge/engine/quality/gate.js";

import { middle } from "../../dsp/arrays.js";
import { sigmoid } from "../../numbers.js";
import { bpm } from "../beats.js";
import { delaySpread } from "./coupling.js";
import { passed } from "./guard.js";
import { RhythmAnalysis } from "./rhythm.js";
import { logOdds, sqiFeatures } from "./sqi.js";

/** @typedef {{bpm: number | null, irregular: boolean, quality: number, locked: boolean, trusted: boolean, heard: boolean, steady: boolean}} RateDecision */

/** @type {RateDecision} */
export const WITHHELD = {
  bpm: null,
  irregular: false,
  quality: 0,
  locked: false,
  trusted: false,
  heard: false,
  steady: false,
};

export class SteadyGate {
  #fetal;
  #last;

  /**
   * @param {BeatSeries} fetal
   * @param {RateDecision} last
   */
  constructor(fetal, last) {
    this.#fetal = fetal;
    this.#last = last;
  }

  /** @param {number} closing */
  decide(closing) {
    const median = this.#fetal.medianInterval(closing);
    return median ? { ...this.#last, bpm: bpm(median) } : WITHHELD;
  }
}

export class FetalGate {
  #fetal;
  #maternal;
  #check;
  #passed_over;
  #end;
  #calibration;
  #rhythm;
  #first;
  #shown;
  /** @type {RateDecision[]} */
  #decided = [];

  /**
   * @param {BeatSeries} fetal
   * @param {BeatSeries} maternal
   * @param {SignalCheck} check
   * @param {number} passed_over
   * @param {number} end
   * @param {Calibration} calibration
   * @param {number} start
   * @param {boolean} shown
   */
  constructor(fetal, maternal, check, passed_over, end, calibration, start, shown) {
    this.#first = fetal.closing(start);
    this.#shown = shown;
    this.#fetal = fetal;
    this.#maternal = maternal;
    this.#check = check;
    this.#passed_over = passed_over;
    this.#end = end;
    this.#calibration = calibration;
    this.#rhythm = new RhythmAnalysis(fetal);
  }

  /**
   * @param {number} closing
   * @returns {RateDecision}
   */
  decide(closing) {
    return (this.#decided[closing] ??= this.#awaitsSlowBeat(closing)
      ? this.decide(closing - 1)
      : this.#decide(closing));
  }

  /** @param {number} closing */
  #awaitsSlowBeat(closing) {
    const [fetal, last] = [this.#fetal, closing - 1];
    if (closing !== fetal.peaks.length) return false;
    return (fetal.medianInterval(last) ?? 0) > SLOW_RR && this.#end - fetal.positions[last] < MAX_WAIT;
  }

  /**
   * @param {number} closing
   * @returns {RateDecision}
   */
  #decide(closing) {
    const [fetal, maternal] = [this.#fetal, this.#maternal];
    const rate = this.#rhythm.estimate(closing);
    if (rate === null) return WITHHELD;
    const now = fetal.positions[closing];
    const first = Math.max(0, Math.min(fetal.closing(now - COUPLING_SPAN), closing - COUPLING_BEATS));
    const last = Math.max(closing + BEATS_AHEAD, COUPLING_BEATS + 2);
    const spread = delaySpread(fetal.positions.slice(first, last), maternal.positions);
    const audible = audibility(maternal, maternal.closing(now));
    const features = sqiFeatures(fetal, closing, rate, this.#check, this.#passed_over, spread, audible);
    if (spread <= LOCKED_SPREAD || audible < MIN_AUDIBILITY || isBigeminy(maternal, now, rate.bpm))
      return { ...WITHHELD, locked: features.wide > CONVINCING };
    if (fetal.confidence(closing, [0, BEATS_AHEAD]) < SEEN_CONFIDENCE || now > this.#check.last_solid)
      return WITHHELD;
    const heard = features.lasting > HEARD_CONFIDENCE && features.lasting_correlation > HEARD_CORRELATION;
    if (features.paired < MIN_PAIRED || !passed(this.#check)) return { ...WITHHELD, heard };
    const { slope, offset, irregular } = this.#calibration;
    const chance = sigmoid(slope * logOdds(features) + offset + (rate.irregular ? irregular : 0));
    const shown = closing <= this.#first ? this.#shown : this.decide(closing - 1).trusted;
    const trusted = chance >= (shown ? HELD_QUALITY : MIN_QUALITY);
    return {
      bpm: rate.bpm,
      irregular: rate.irregular,
      quality: chance,
      locked: false,
      trusted,
      heard: heard || trusted,
      steady:
        chance >= STEADY_QUALITY &&
        features.noise < STEADY_NOISE &&
        !rate.clear_breaks &&
        !rate.doubtful_breaks,
    };
  }
}

/**
 * @param {BeatSeries} maternal
 * @param {number} closing
 */
function audibility(maternal, closing) {
  const intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND);
  if (!intervals.length) return 0;
  return (
    (maternal.confidence(closing, AUDIBILITY_BEATS) * countSteady(intervals, middle(intervals))) /
    intervals.length
  );
}

/**
 * @param {BeatSeries} maternal
 * @param {number} now
 * @param {number} fetal_bpm
 */
function isBigeminy(maternal, now, fetal_bpm) {
  const usual = maternal.medianInterval(maternal.closing(now));
  return !!usual && bpm(usual) < HALVED_BPM && Math.abs(fetal_bpm / bpm(usual) - 1) < MATERNAL_STEADINESS;
}

/**
 * @param {number[]} intervals
 * @param {number} usual
 */
const countSteady = (intervals, usual) =>
  intervals.filter((interval) => Math.abs(interval / usual - 1) < MATERNAL_STEADINESS).length;

/**
 * @param {BeatSeries} maternal
 * @param {number} closing
 */
export function maternalRate(maternal, closing) {
  const usual = maternal.medianInterval(closing);
  if (usual === null || maternal.confidence(closing, MATERNAL_BEATS) < MATERNAL_CONFIDENCE) return null;
  const intervals = maternal.intervals(closing - MATERNAL_BACK, MATERNAL_AROUND);
  const steady = countSteady(intervals, usual);
  if (steady < MIN_STEADY || steady <= STEADY_SHARE * intervals.length) return null;
  const paused = (maternal.interval(closing) ?? 0) > MATERNAL_PAUSE * usual;
  return !paused && bpm(usual) >= MATERNAL_MIN_BPM ? bpm(usual) : null;
}
