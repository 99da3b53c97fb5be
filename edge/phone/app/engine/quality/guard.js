/** edge/engine/quality/guard.py */

/** @import { BeatSeries, RPeak } from "../beats.js" */
/** @import { History } from "../maternal/history.js" */

import { MEDIAN_TO_SIGMA } from "python/edge/dsp/arrays.js";
import {
  AMPLITUDE_RANGE,
  BROADEST_HZ,
  CHECKED_SPAN,
  EMPTY,
  EMPTY_SIGMAS,
  HALF_BEAT,
  JITTER,
  LATEST,
  LIKE_BEAT,
  LONE_SHARE,
  LONG_INTERVAL,
  MAX_EMPTY,
  MIN_CHECKED,
  NOISE_BIAS,
  NOISE_PEAK,
  OWN_REACH,
  PERIODS,
  PHASES,
  RECENT,
  SOLID,
  UNCHECKED,
  WIDE_ENERGY,
} from "python/edge/engine/quality/guard.js";
import { UNDER_MATERNAL } from "python/edge/engine/tracking/evidence.js";
import { TEMPLATE_REACH } from "python/edge/engine/tracking/template.js";

import { cut, middle, nearest, TINY, weightedMedian } from "../../dsp/arrays.js";
import {
  absolute,
  argmax,
  clipped,
  correlate,
  deviation,
  diff,
  dot,
  fill,
  largest,
  mean,
  meanOf,
  product,
  range,
  round,
  slide,
  slidingSum,
  sorted,
  sum,
  times,
  weightedSum,
} from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { qrsFrequencyHz } from "../maternal/separate.js";
import { unitShape } from "../tracking/template.js";

/** @typedef {typeof UNCHECKED} SignalCheck */

/** @param {SignalCheck} check */
export const passed = (check) =>
  Math.max(check.between, check.between_latest, check.between_pauses) < LIKE_BEAT && check.empty <= MAX_EMPTY;

/**
 * @param {History} history
 * @param {Float64Array} residual
 * @param {RPeak[]} peaks
 */
export function isTooBroad(history, residual, peaks) {
  const beats = likelyPositions(peaks)
    .map((beat) => beat - history.origin)
    .filter((beat) => beat >= 0);
  return beats.length >= MIN_CHECKED && qrsFrequencyHz([residual], beats) < BROADEST_HZ;
}

/**
 * @param {History} history
 * @param {Float64Array} whitened
 * @param {BeatSeries} fetal
 * @returns {SignalCheck}
 */
export function checkSignal(history, whitened, fetal) {
  const fast = whitened.subarray(-CHECKED_SPAN);
  const origin = history.end - fast.length;
  const numbers = range(
    fetal.closing(origin + TEMPLATE_REACH),
    fetal.closing(history.end - TEMPLATE_REACH - 1),
  );
  if (numbers.length < MIN_CHECKED) return UNCHECKED;
  const beats = numbers.map((number) => round(fetal.positions[number]) - origin);
  const pieces = cut(fast, beats, TEMPLATE_REACH, TEMPLATE_REACH + 1);
  const weights = numbers.map((number) => fetal.peaks[number].confidence + 1e-3);
  const shapes = pieces.map((piece) => unitShape(piece));
  const unscaled = correlate(fast, weightedSum(weights, shapes));
  const usual = weightedMedian(
    beats.map((beat) => unscaled[beat]),
    weights,
  );
  if (usual <= 0) return UNCHECKED;
  const matched = clipped(times(unscaled, 1 / usual), AMPLITUDE_RANGE[0], AMPLITUDE_RANGE[1]);
  const amplitudes = beats.map((beat) => matched[beat]);

  const free = new Float64Array(fast.length);
  for (let at = 0; at < fast.length; at++) if (fast[at] !== 0) free[at] = 1;
  for (const beat of beats) free.fill(0, Math.max(beat - OWN_REACH, 0), beat + OWN_REACH + 1);
  const between_beats = new Float64Array(fast.length);
  let count = 0;
  for (let at = 0; at < fast.length; at++) if (free[at]) between_beats[count++] = matched[at];
  const noise = count ? MEDIAN_TO_SIGMA * middle(absolute(between_beats.subarray(0, count))) : 1;
  const exposed = beats.map(
    (beat) => nearest(beat + origin - history.origin, history.mother.beats) > UNDER_MATERNAL,
  );
  const energies = pieces.map((piece) => dot(piece, piece));
  const usual_energy = weightedMedian(energies, weights);
  const all = range(0, beats.length);
  const counted = all.filter(
    (at) => exposed[at] && (amplitudes[at] > EMPTY || energies[at] < WIDE_ENERGY * usual_energy),
  );
  const empty = counted.filter((at) => amplitudes[at] < Math.min(EMPTY, 1 - EMPTY_SIGMAS * noise));
  const isLatest = (/** @type {number} */ at) => beats[at] > fast.length - LATEST;

  const intervals = diff(beats);
  const [long, median] = [LONG_INTERVAL * sorted(intervals)[intervals.length >> 2], middle(intervals)];
  const slots = [0];
  for (const [at, interval] of intervals.entries())
    slots.push(slots[at] + Math.max(round(interval / median), 1));
  const whole = all.filter((at) => at > 0 && fetal.interval(numbers[at]) !== null);
  const answers = product(matched, free);
  const profiles = all.map((at) =>
    fill(at && PHASES.length, (phase) => {
      const position = Math.trunc(beats[at - 1] + PHASES[phase] * intervals[at - 1]);
      return answers[argmax(answers, position + JITTER[0], position - JITTER[0] + 1)];
    }),
  );
  const between = (/** @type {number[]} */ some) =>
    tallest(
      some.map((at) => profiles[at]),
      noise,
    );
  const power = product(slidingSum(product(fast, fast), 2 * TEMPLATE_REACH + 1), free);
  const leftovers = all
    .slice(1)
    .map((at) =>
      Math.min(
        Math.sqrt(largest(power.subarray(beats[at - 1], beats[at])) / (usual_energy + TINY ** 2)),
        AMPLITUDE_RANGE[1],
      ),
    );
  const recent = all.filter((at) => at > 0 && beats[at] > fast.length - RECENT);
  const recent_pauses = recent.filter((at) => intervals[at - 1] > long);
  return {
    surplus: sum(recent.map((at) => 1 - asBeats(amplitudes[at]))) / (recent.length || 1),
    shortfall: sum(recent_pauses.map((at) => asBeats(largest(profiles[at])))) / (recent.length || 1),
    noise,
    leftover: middle(leftovers),
    leftover_pauses: Math.max(0, ...recent_pauses.map((at) => leftovers[at - 1])),
    between: between(whole),
    between_latest: between(whole.filter(isLatest)),
    between_pauses: between(whole.filter((at) => intervals[at - 1] > long)),
    weakest_phase: weakestPhase(
      amplitudes.filter((_, at) => exposed[at]),
      slots.filter((_, at) => exposed[at]),
      noise,
    ),
    least_sure_phase: weakestPhase(weights, slots, deviation(weights)),
    pauses: intervals.filter((interval) => interval > long).length / intervals.length,
    weakest_latest: Math.min(1, ...counted.filter(isLatest).map((at) => amplitudes[at])),
    spread: deviation(amplitudes),
    empty: Math.max(empty.length - 1, 0) / beats.length + (empty.filter(isLatest).length > 1 ? MAX_EMPTY : 0),
    under_maternal: 1 - mean(exposed.map(Number)),
    last_solid: Math.max(
      ...numbers.filter((_, at) => amplitudes[at] > SOLID).map((number) => fetal.positions[number]),
    ),
  };
}

/** @param {number} amplitude */
const asBeats = (amplitude) => slide(amplitude, HALF_BEAT, [0, 1]);

/**
 * @param {Float64Array[]} profiles
 * @param {number} noise
 */
function tallest(profiles, noise) {
  if (!profiles.length) return 0;
  const top = largest(meanOf(profiles));
  const excess = top - noise * (NOISE_BIAS + NOISE_PEAK / Math.sqrt(profiles.length));
  return Math.max(profiles.length > 1 ? excess : LONE_SHARE * Math.min(excess, 1), -1);
}

/**
 * @param {number[]} values
 * @param {number[]} slots
 * @param {number} noise
 */
function weakestPhase(values, slots, noise) {
  const groups = PERIODS.flatMap((period) =>
    range(0, period).map((phase) => values.filter((_, at) => slots[at] % period === phase)),
  );
  return Math.min(
    1,
    ...groups
      .filter((group) => group.length > 1)
      .map((group) => 1 - mean(values) + mean(group) + noise / Math.sqrt(group.length)),
  );
}
