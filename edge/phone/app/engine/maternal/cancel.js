/** edge/engine/maternal/cancel.py, a lead at a time. */

import {
  _BEYOND_QRS as BEYOND_QRS,
  AFTER_S,
  AFTER_SHARE,
  BEFORE_S,
  BEFORE_SHARE,
  BEND,
  BENDS,
  HALF_QRS,
  MAX_REST_CHANGE,
  NOISE_SPAN,
  TAPER,
  TEMPLATE_BEATS,
  WANDER,
} from "python/edge/engine/maternal/cancel.js";
import { RATE_HZ } from "python/edge/results.js";

import { cut, middle, TINY, trimmedMean } from "../../dsp/arrays.js";
import {
  clip,
  correlate,
  diff,
  dot,
  fill,
  lay,
  product,
  regression,
  sum,
  times,
  weightedSum,
  without,
} from "../../numbers.js";

export class MaternalTemplate {
  #average;
  #tapered;
  #bends;
  #bend_measures;
  #rest;
  #rest_measure;

  /**
   * @param {Float64Array} lead
   * @param {number[]} beats At least two.
   */
  constructor(lead, beats) {
    const interval = middle(diff(beats));
    const shortest = HALF_QRS + TAPER.length;
    const before = Math.max(shortest, Math.trunc(Math.min(BEFORE_S * RATE_HZ, BEFORE_SHARE * interval)));
    const after = Math.max(shortest, Math.trunc(Math.min(AFTER_S * RATE_HZ, AFTER_SHARE * interval)));
    this.before = before;
    this.size = before + after;
    this.#average = trimmedMean(cut(lead, beats.slice(-TEMPLATE_BEATS), before, after));
    const departure = new Float64Array(this.size);
    const energies = beats.map((beat) => dot(this.#depart(lead, beat, departure), departure));
    const noise = (NOISE_SPAN / this.size) * middle(energies) + TINY ** 2;

    [this.#bends, this.#bend_measures] = qrsRegression(this.#qrs(this.#average), noise);
    this.#tapered = tapered(this.#average);
    const rest = (this.#rest = this.#tapered.slice());
    this.#qrs(rest).set(product(this.#qrs(rest), BEYOND_QRS));
    this.#rest_measure = times(rest, 1 / (dot(rest, rest) + noise / BEND ** 2));
  }

  /**
   * @param {Float64Array} lead
   * @param {number[]} beats
   */
  cancel(lead, beats) {
    const residual = lead.slice();
    const [departure, fitted] = [new Float64Array(this.size), new Float64Array(this.size)];
    const qrs = this.#qrs(departure);
    for (const beat of beats) {
      this.#depart(lead, beat, departure);
      fitted.set(this.#tapered);
      lay(fitted, this.#rest, 0, clip(dot(departure, this.#rest_measure), -MAX_REST_CHANGE, MAX_REST_CHANGE));
      for (const [which, bend] of this.#bends.entries()) {
        lay(fitted, bend, this.before - HALF_QRS, dot(qrs, this.#bend_measures[which]));
      }
      const start = beat - this.before;
      const stop = Math.min(fitted.length, residual.length - start);
      for (let at = Math.max(-start, 0); at < stop; at++) {
        residual[start + at] = Math.fround(residual[start + at] - fitted[at]);
      }
    }
    return residual;
  }

  /** @param {Float64Array} shape */
  swallowed(shape) {
    const parts = this.#bends.map((bend, which) =>
      product(correlate(bend, shape), correlate(this.#bend_measures[which], shape)),
    );
    return weightedSum(
      parts.map(() => 1),
      parts,
    );
  }

  /**
   * Writes a beat's departure from the average into an array that all beats share: making one takes longer
   * than filling it.
   * @param {Float64Array} lead
   * @param {number} beat
   * @param {Float64Array} departure
   */
  #depart(lead, beat, departure) {
    const average = this.#average;
    const start = beat - this.before;
    const stop = Math.min(average.length, lead.length - start);
    departure.fill(0);
    for (let at = Math.max(-start, 0); at < stop; at++) departure[at] = lead[start + at] - average[at] || 0;
    return departure;
  }

  /** @param {Float64Array} beat */
  #qrs(beat) {
    return beat.subarray(this.before - HALF_QRS, this.before + HALF_QRS + 1);
  }
}

/**
 * @param {Float64Array} lead
 * @param {number[]} beats
 */
export const cancelMaternal = (lead, beats) =>
  beats.length > 1 ? new MaternalTemplate(lead, beats).cancel(lead, beats) : lead.slice();

/** @param {Float64Array} average */
function tapered(average) {
  const beat = average.slice();
  TAPER.forEach((weight, at) => {
    beat[at] *= weight;
    beat[beat.length - 1 - at] *= weight;
  });
  return beat;
}

/**
 * @param {Float64Array} qrs
 * @param {number} noise
 */
function qrsRegression(qrs, noise) {
  const bends = BENDS.map((matrix) => fill(qrs.length, (row) => dot(matrix[row], qrs)));
  const sizes = bends.map((bend) => Math.sqrt(dot(bend, bend)) + TINY);
  const basis = bends.map((bend, which) => times(bend, (BEND * sizes[0]) / sizes[which]));
  const level = basis.map((bend) => without(bend, WANDER));
  const ridge = noise + 1e-9 * sum(level.map((bend) => dot(bend, bend) + noise));
  return [basis, regression(level, ridge)];
}
