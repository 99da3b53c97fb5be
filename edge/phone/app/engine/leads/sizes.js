/** edge/engine/leads/sizes.py, a lead at a time. */

import {
  _RESTORING as RESTORING,
  FETAL_BEFORE_SHARE,
  HALF_FETAL_QRS,
  HALF_MATERNAL_QRS,
  LONGEST_CYCLE,
  MIN_SIZED_BEATS,
  MIN_PHASE_SAMPLES,
  PHASE_BINS,
  QUIET_PHASE,
} from "python/edge/engine/leads/sizes.js";

import { cut, middle, nearest, zeroGaps } from "../../dsp/arrays.js";
import { quantile } from "../../dsp/quantile.js";
import { clip, diff, fill, lay, meanOf, round, weightedSum } from "../../numbers.js";

/** @param {Float64Array} values */
const peakToPeak = (values) => Math.max(...values) - Math.min(...values);

/**
 * @param {Float64Array} lead
 * @param {Uint8Array} missing
 * @param {number[]} beats
 */
export const maternalSize = (lead, missing, beats) =>
  peakToPeak(meanQrs(lead, missing, beats, HALF_MATERNAL_QRS));

/**
 * @param {Float64Array} residual
 * @param {Uint8Array} missing
 * @param {number[]} beats
 * @param {number[]} maternal_beats
 */
export function fetalSize(residual, missing, beats, maternal_beats) {
  const clear = beats.filter((beat) => nearest(beat, maternal_beats) > HALF_MATERNAL_QRS);
  const mean = meanQrs(residual, missing, clear.length >= MIN_SIZED_BEATS ? clear : beats, HALF_FETAL_QRS);
  return peakToPeak(weightedSum(mean, RESTORING));
}

/**
 * @param {Float64Array} signal
 * @param {Uint8Array} missing
 * @param {number[]} beats
 * @param {number} half
 */
function meanQrs(signal, missing, beats, half) {
  const whole = beats.filter(
    (beat) =>
      beat >= half &&
      beat < signal.length - half &&
      !missing.subarray(beat - half, beat + half + 1).includes(1),
  );
  return whole.length >= MIN_SIZED_BEATS
    ? meanOf(cut(signal, whole, half, half + 1))
    : fill(2 * half + 1, () => NaN);
}

/**
 * @param {Float64Array} residual
 * @param {Uint8Array} missing
 * @param {number[]} fetal_beats
 * @param {number[]} maternal_beats
 */
export function noiseRms(residual, missing, fetal_beats, maternal_beats) {
  const [noise, last] = [residual.slice(), residual.length - 1];
  let kept_power = 1;
  if (fetal_beats.length >= MIN_SIZED_BEATS) {
    const cycle = Math.min(middle(diff(fetal_beats)), LONGEST_CYCLE);
    const before = round(FETAL_BEFORE_SHARE * cycle);
    const mean = meanOf(cut(residual, fetal_beats, before, cycle - before).map(zeroGaps));
    for (const beat of fetal_beats) lay(noise, mean, beat - before, -1);
    kept_power -= cycle / noise.length;
  }
  const left_out = missing.slice();
  const leaveOut = (/** @type {number[]} */ beats, /** @type {number} */ half) =>
    beats.forEach((beat) => left_out.fill(1, clip(beat - half, 0, last), clip(beat + half, 0, last) + 1));
  leaveOut(fetal_beats, HALF_FETAL_QRS);
  leaveOut(maternal_beats, HALF_MATERNAL_QRS);
  const [sums, counts] = [new Float64Array(PHASE_BINS), new Float64Array(PHASE_BINS)];
  addByPhase(noise, left_out, phases(maternal_beats, noise.length), sums, counts);
  const powers = counts.map((count, at) =>
    count >= MIN_PHASE_SAMPLES ? sums[at] / (count * kept_power) : NaN,
  );
  return Math.sqrt(quantile(powers, QUIET_PHASE));
}

/**
 * @param {Float64Array} noise
 * @param {Uint8Array} left_out
 * @param {Uint8Array} phase
 * @param {Float64Array} sums
 * @param {Float64Array} counts
 */
function addByPhase(noise, left_out, phase, sums, counts) {
  for (let at = 0; at < noise.length; at++) {
    if (left_out[at]) continue;
    sums[phase[at]] += noise[at] * noise[at];
    counts[phase[at]]++;
  }
}

/**
 * @param {number[]} beats
 * @param {number} length
 */
function phases(beats, length) {
  const phase = new Uint8Array(length);
  for (const [number, interval] of diff(beats).entries()) {
    const start = beats[number];
    for (let at = Math.max(start, 0); at < start + interval; at++)
      phase[at] = (PHASE_BINS * (at - start)) / interval;
  }
  return phase;
}
