/** edge/engine/maternal/detect.py */

import {
  CHUNK,
  CLARITY_POWER,
  CROWDED,
  DECIMATION,
  MATCH_REACH,
  HEART_CLARITY,
  MAX_CLARITY,
  MAX_ENERGY,
  MAX_STRAYS,
  MIN_SEEDS,
  MISSED,
  NOISE_CLARITY,
  QRS_BOX,
  REFRACTORY,
  SEED_RANGE,
  ENERGY_KERNEL,
  STRAY_BELIEF,
  SURE_MATCH,
  WAVELET,
  WEAK_MATCH,
} from "python/edge/engine/maternal/detect.js";

import {
  absolute,
  clipped,
  correlate,
  diff,
  dot,
  largest,
  product,
  range,
  slide,
  sum,
  times,
  weightedSum,
} from "../../numbers.js";
import { cut, middle, findPeaks, TINY, trimmedMean, vertex } from "../../dsp/arrays.js";

/** @typedef {{beats: number[], confidences: number[]}} MaternalBeats */

/** @type {MaternalBeats} */
const NOBODY = { beats: [], confidences: [] };

/**
 * @param {Float64Array[]} leads
 * @returns {MaternalBeats}
 */
export function detectMaternal(leads) {
  const { bands, weights, clarity } = normalisedBand(leads);
  if (!bands.length) return NOBODY;
  const squares = bands.map((band) => product(band, band));
  const capped = squares.map((lead) => clipped(lead, 0, MAX_ENERGY));
  const energy = correlate(weightedSum(weights, capped), ENERGY_KERNEL);
  let usual = usualPeak(energy);
  const tall = findPeaks(energy, SEED_RANGE[0] * usual, REFRACTORY);
  let seeds = tall.filter((seed) => energy[seed] < SEED_RANGE[1] * usual);
  const power = squares.map((lead) => correlate(lead, QRS_BOX));
  const votes = weightedSum(
    weights,
    power.map((lead) => lead.map(Math.sign)),
  );
  let [match, found] = [energy, seeds];
  // Once centred on their energy, and once on their match.
  for (let pass = 0; pass < 2; pass++) {
    if (seeds.length < MIN_SEEDS) return NOBODY;
    const matches = bands.map((band, lead) =>
      matchOf(band, power[lead], trimmedMean(cut(band, seeds, MATCH_REACH, MATCH_REACH + 1))),
    );
    match = weightedSum(weights, matches).map((value, at) => value / (votes[at] + TINY));
    usual = usualPeak(match);
    found = findPeaks(match, WEAK_MATCH * usual, REFRACTORY);
    seeds = found.filter((position) => match[position] > SURE_MATCH * usual);
  }
  if (seeds.length < MIN_SEEDS) return NOBODY;
  const beats = byRhythm(found, match, middle(diff(seeds)), SURE_MATCH * usual);
  let belief = slide(clarity, [NOISE_CLARITY, HEART_CLARITY], [0, 1]);
  const strays = tall.filter((position) => beats.every((beat) => Math.abs(position - beat) >= REFRACTORY));
  if (strays.length > MAX_STRAYS * beats.length) belief *= STRAY_BELIEF;
  return {
    beats: beats.map((beat) => Math.round(vertex(match, beat) * DECIMATION + (DECIMATION - 1) / 2)),
    confidences: beats.map((beat) => match[beat] * belief),
  };
}

/** @param {Float64Array} values */
function usualPeak(values) {
  const starts = range(values.length % CHUNK, values.length, CHUNK);
  const tops = starts.map((start) => largest(values.subarray(start, start + CHUNK))).filter((top) => top > 0);
  return tops.length ? middle(tops) : 0;
}

/** @param {Float64Array[]} leads */
function normalisedBand(leads) {
  const [bands, weights, clarities] = /** @type {[Float64Array[], number[], number[]]} */ ([[], [], [0]]);
  for (const lead of leads) {
    const slow = new Float64Array(Math.floor(lead.length / DECIMATION));
    for (let at = 0; at < slow.length * DECIMATION; at++) slow[Math.floor(at / DECIMATION)] += lead[at] || 0;
    const band = correlate(slow, WAVELET);
    const size = absolute(band);
    const peak = usualPeak(size);
    if (!peak) continue;
    const live = size.includes(0) ? size.filter(Boolean) : size;
    const clarity = Math.min(peak / (2 * middle(live)), MAX_CLARITY);
    clarities.push(clarity);
    bands.push(times(band, 1 / peak));
    weights.push(clarity ** CLARITY_POWER * live.length);
  }
  return { bands, weights: weights.map((weight) => weight / sum(weights)), clarity: largest(clarities) };
}

/**
 * @param {Float64Array} band
 * @param {Float64Array} power
 * @param {Float64Array} template
 */
function matchOf(band, power, template) {
  const own = dot(template, template) + TINY;
  return correlate(band, template).map((overlap, at) => (2 * overlap) / (power[at] + own));
}

/**
 * @param {number[]} found
 * @param {Float64Array} match
 * @param {number} interval
 * @param {number} sure
 */
function byRhythm(found, match, interval, sure) {
  const beats = [...found];
  for (const beat of found.toSorted((one, other) => match[one] - match[other])) {
    const at = beats.indexOf(beat);
    const [before, after] = [beat - (beats[at - 1] ?? -Infinity), (beats[at + 1] ?? Infinity) - beat];
    const extra =
      match[beat] <= sure
        ? Math.min(before, after) < CROWDED * interval || before + after < MISSED * interval
        : before + after < ((1 + MISSED) / 2) * interval;
    if (extra) beats.splice(at, 1);
  }
  return beats;
}
