/** edge/engine/conditioning/filtering.py, a lead at a time. */

import {
  BRIDGED_S,
  FILTER,
  FLAT_S,
  HALF_TAPS,
  ROUNDING,
  SQUARE,
  SQUARE_SWINGS_HZ,
} from "python/edge/engine/conditioning/filtering.js";
import { RATE_HZ } from "python/edge/results.js";
import { MAINS_HZ } from "python/firmware_bridge/blocks.js";

import {
  absolute,
  correlate,
  countKnown,
  diff,
  dot,
  fill,
  known,
  largest,
  mean,
  minus,
  plus,
  product,
  regression,
  times,
  weightedSum,
} from "../../numbers.js";
import { reach, resample } from "./resample.js";
import { bridged, runs, zeroGaps } from "../../dsp/arrays.js";

/**
 * @param {number} start
 * @param {number} stop
 * @param {number} rate_hz
 */
export function rawSpan(start, stop, rate_hz) {
  const [spare, ratio] = [reach(rate_hz) + 1, rate_hz / RATE_HZ];
  return [Math.floor((start - HALF_TAPS) * ratio) - spare, Math.ceil((stop + HALF_TAPS) * ratio) + spare];
}

/**
 * @param {Float64Array} raw
 * @param {number} rate_hz
 * @param {number} start
 * @param {number} stop
 */
export function condition(raw, rate_hz, start, stop) {
  const ratio = rate_hz / RATE_HZ;
  const [origin] = rawSpan(start, stop, rate_hz);
  const lead = withoutFlats(raw, rate_hz);
  const count = countKnown(lead);
  if (!count) return new Float64Array(stop - start).fill(NaN);
  const holes = count < lead.length ? runs(lead.length, (at) => Number.isNaN(lead[at])) : [];
  const unbroken = holes.length ? bridged(withoutMains(lead, rate_hz)) : lead;
  const whole = plus(unbroken, -unbroken[0]);
  const even = resample(whole, rate_hz, (start - HALF_TAPS) * ratio - origin, stop - start + 2 * HALF_TAPS);
  const filtered = new Float64Array(new Float32Array(correlate(even, FILTER, HALF_TAPS)));
  if (largest(absolute(filtered)) < ROUNDING * largest(absolute(whole)) || isSquare(lead, rate_hz))
    return filtered.fill(NaN);
  for (const hole of holes.filter(([low, high]) => high - low > BRIDGED_S * rate_hz)) {
    const [first, last] = hole.map((edge) => Math.max(0, Math.ceil((origin + edge) / ratio) - start));
    filtered.fill(NaN, first, last);
  }
  return filtered;
}

/**
 * @param {Float64Array} raw
 * @param {number} rate_hz
 */
function withoutFlats(raw, rate_hz) {
  const lead = raw.slice();
  for (const [low, high] of runs(raw.length - 1, (at) => raw[at] === raw[at + 1])) {
    if (high - low >= FLAT_S * rate_hz) lead.fill(NaN, low, high + 1);
  }
  return lead;
}

/**
 * @param {Float64Array} lead
 * @param {number} rate_hz
 */
function withoutMains(lead, rate_hz) {
  const steps = diff(lead);
  if (countKnown(steps) < FLAT_S * rate_hz) return lead;
  const tones = [Math.sin, Math.cos].flatMap((wave) =>
    MAINS_HZ.map((hz) => fill(lead.length, (at) => wave(hz * at * ((2 * Math.PI) / rate_hz)))),
  );
  const [present, filled] = [known(steps), zeroGaps(steps)];
  const measures = regression(
    tones.map((tone) => product(diff(tone), present)),
    1e-9,
  );
  return minus(
    lead,
    weightedSum(
      measures.map((measure) => dot(measure, filled)),
      tones,
    ),
  );
}

/**
 * @param {Float64Array} lead
 * @param {number} rate_hz
 */
function isSquare(lead, rate_hz) {
  const present = lead.includes(NaN) ? lead.filter((value) => !Number.isNaN(value)) : lead;
  const [high, low] = [largest(present), -largest(times(present, -1))];
  const swing = plus(present, -(high + low) / 2);
  if (2 * mean(absolute(swing)) <= SQUARE * (high - low)) return false;
  const swings = swing.filter((value, at) => value * swing[at + 1] < 0).length;
  return swings > (SQUARE_SWINGS_HZ * swing.length) / rate_hz;
}
