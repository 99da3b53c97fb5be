/** edge/engine/maternal/detect.py */

import {
  CHUNK,
  CLARITY_POWER,
  CROWDED,
  DECIMATION,
  RR_TOLERANCE,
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
  UNSEEN,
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
  plus,
  product,
  quotient,
  range,
  slide,
  slidingSum,
  sum,
  times,
  weightedSum,
} from "../../numbers.js";
import { cut, middle, findPeaks, TINY, trimmedMean, vertex } from "../../dsp/arrays.js";

/**
 * @typedef {object} Matcher
 * @property {number[]} live The numbers of the leads.
 * @property {number[]} peaks
 * @property {number[]} weights
 * @property {Float64Array[]} template
 * @property {number} usual
 * @property {number} interval
 */

/** @typedef {{beats: number[], confidences: number[], matcher?: Matcher}} MaternalBeats */

/** @type {MaternalBeats} */
const NOBODY = { beats: [], confidences: [] };

/**
 * @param {Float64Array[]} leads
 * @returns {MaternalBeats}
 */
export function detectMaternal(leads) {
  const unscaled = leads.map(qrsBand);
  const { live, peaks, weights, clarity } = weighLeads(unscaled);
  if (!live.length) return NOBODY;
  const bands = live.map((lead, at) => times(unscaled[lead], 1 / peaks[at]));
  const squares = bands.map((band) => product(band, band));
  const capped = squares.map((lead) => clipped(lead, 0, MAX_ENERGY));
  const energy = correlate(weightedSum(weights, capped), ENERGY_KERNEL);
  let usual = usualPeak(energy);
  const tall = findPeaks(energy, SEED_RANGE[0] * usual, REFRACTORY);
  let seeds = tall.filter((seed) => energy[seed] < SEED_RANGE[1] * usual);
  const power = squares.map((lead) => slidingSum(lead, QRS_BOX.length));
  const votes = weightedSum(
    weights,
    power.map((lead) => lead.map(Math.sign)),
  );
  let [match, found, template] = [energy, seeds, bands];
  // Once centred on their energy, and once on their match.
  for (let pass = 0; pass < 2; pass++) {
    if (seeds.length < MIN_SEEDS) return NOBODY;
    template = bands.map((band) => trimmedMean(cut(band, seeds, MATCH_REACH, MATCH_REACH + 1)));
    const matches = bands.map((band, lead) => matchOf(band, power[lead], template[lead]));
    match = quotient(weightedSum(weights, matches), plus(votes, TINY));
    usual = usualPeak(match);
    found = findPeaks(match, WEAK_MATCH * usual, REFRACTORY);
    seeds = found.filter((position) => match[position] > SURE_MATCH * usual);
  }
  if (seeds.length < MIN_SEEDS) return NOBODY;
  const interval = middle(diff(seeds));
  const beats = byRhythm(found, (beat) => match[beat], interval, SURE_MATCH * usual);
  let belief = slide(clarity, [NOISE_CLARITY, HEART_CLARITY], [0, 1]);
  const strays = tall.filter((position) => beats.every((beat) => Math.abs(position - beat) >= REFRACTORY));
  if (strays.length > MAX_STRAYS * beats.length) belief *= STRAY_BELIEF;
  return {
    beats: positions(match, beats),
    confidences: beats.map((beat) => match[beat] * belief),
    matcher: belief === 1 ? { live, peaks, weights, template, usual, interval } : undefined,
  };
}

/**
 * @param {Matcher} matcher
 * @param {Float64Array[]} leads
 * @param {number} last_known
 * @returns {MaternalBeats | null}
 */
export function nextMaternal(matcher, leads, last_known) {
  const { live, peaks, weights, template, usual, interval } = matcher;
  const matches = live.map((lead, at) => {
    const band = times(qrsBand(leads[lead]), 1 / peaks[at]);
    return matchOf(band, slidingSum(product(band, band), QRS_BOX.length), template[at]);
  });
  const match = weightedSum(weights, matches);
  const [known, sure] = [Math.floor(last_known / DECIMATION), SURE_MATCH * usual];
  const found = findPeaks(match, WEAK_MATCH * usual, REFRACTORY).filter(
    (beat) => beat >= Math.max(known + REFRACTORY, 2 * UNSEEN),
  );
  const strength = (/** @type {number} */ beat) => (beat === known ? Infinity : match[beat]);
  const beats = byRhythm([known, ...found], strength, interval, sure).slice(1);
  let last = known;
  for (const beat of beats) {
    if (Math.abs((beat - last) / interval - 1) > RR_TOLERANCE) return null;
    if (match[beat] <= sure && beat < match.length - UNSEEN) return null;
    last = beat;
  }
  if (match.length - last > MISSED * interval) return null;
  return { beats: positions(match, beats), confidences: beats.map(strength), matcher };
}

/**
 * @param {Float64Array} match
 * @param {number[]} beats
 */
const positions = (match, beats) =>
  beats.map((beat) => Math.floor(vertex(match, beat) * DECIMATION + DECIMATION / 2));

/** @param {Float64Array} values */
function usualPeak(values) {
  const starts = range(values.length % CHUNK, values.length, CHUNK);
  const tops = starts.map((start) => largest(values.subarray(start, start + CHUNK))).filter((top) => top > 0);
  return tops.length ? middle(tops) : 0;
}

/** @param {Float64Array} lead */
const qrsBand = (lead) => correlate(decimated(lead), WAVELET);

/** @param {Float64Array} lead */
function decimated(lead) {
  const slow = new Float64Array(Math.floor(lead.length / DECIMATION));
  for (let at = 0; at < slow.length * DECIMATION; at++) slow[Math.floor(at / DECIMATION)] += lead[at] || 0;
  return slow;
}

/**
 * The peaks and weights are of the live leads alone.
 * @param {Float64Array[]} bands
 */
function weighLeads(bands) {
  const [live, peaks, weights, clarities] = /** @type {number[][]} */ ([[], [], [], [0]]);
  for (const [lead, size] of bands.map(absolute).entries()) {
    const peak = usualPeak(size);
    if (!peak) continue;
    const present = size.includes(0) ? size.filter(Boolean) : size;
    const clarity = Math.min(peak / (2 * middle(present)), MAX_CLARITY);
    live.push(lead);
    peaks.push(peak);
    weights.push(clarity ** CLARITY_POWER * present.length);
    clarities.push(clarity);
  }
  return {
    live,
    peaks,
    weights: weights.map((weight) => weight / sum(weights)),
    clarity: largest(clarities),
  };
}

/**
 * @param {Float64Array} band
 * @param {Float64Array} power
 * @param {Float64Array} template
 */
function matchOf(band, power, template) {
  const own = dot(template, template) + TINY;
  return quotient(correlate(band, times(template, 2)), plus(power, own));
}

/**
 * @param {number[]} found
 * @param {(beat: number) => number} match
 * @param {number} interval
 * @param {number} sure
 */
function byRhythm(found, match, interval, sure) {
  const beats = [...found];
  for (const beat of found.toSorted((one, other) => match(one) - match(other))) {
    const at = beats.indexOf(beat);
    const [before, after] = [beat - (beats[at - 1] ?? -Infinity), (beats[at + 1] ?? Infinity) - beat];
    const extra =
      match(beat) <= sure
        ? Math.min(before, after) < CROWDED * interval || before + after < MISSED * interval
        : before + after < ((1 + MISSED) / 2) * interval;
    if (extra) beats.splice(at, 1);
  }
  return beats;
}
