/** edge/engine/combining/beamformer.py */

/** @import { History } from "../maternal/history.js" */
/** @import { Numbers } from "../../numbers.js" */

import {
  _MARGIN as MARGIN,
  COVARIANCE_SPAN,
  FOCUS_REACH,
  LOADING,
  MORE_MISSING,
} from "python/edge/engine/combining/beamformer.js";

import { cut, trimmedMean } from "../../dsp/arrays.js";
import { highPass } from "../../models/features.js";
import { dot, eigh, gram, mean, range, times, weightedSum } from "../../numbers.js";

export class Beamformer {
  #history;
  #sizes;
  /** One in each row, where Python has columns; as is `#whitener`. */
  #components;
  #whitener;

  /** @param {History} history */
  constructor(history) {
    this.#history = history;
    const holes = history.missing.map((lead) => mean(lead.subarray(-COVARIANCE_SPAN)));
    const covariance = gram(history.residual.map((lead) => highPass(lead.subarray(-COVARIANCE_SPAN))));
    const sizes = covariance.map((row, lead) => Math.sqrt(row[lead]));
    this.usable = range(0, sizes.length).filter(
      (lead) => holes[lead] <= Math.min(...holes) + MORE_MISSING && sizes[lead] > 0,
    );
    this.#sizes = this.usable.map((lead) => sizes[lead]);
    const { values, vectors } = eigh(
      this.usable.map((one) =>
        this.usable.map((other) => covariance[one][other] / (sizes[one] * sizes[other])),
      ),
    );
    this.#components = vectors;
    this.#whitener = vectors.map((vector, at) => times(vector, 1 / Math.sqrt(values[at] + LOADING)));
  }

  blindGuesses() {
    const alone = this.usable.map((one) => this.usable.map((other) => Number(one === other)));
    return [...alone, ...this.#components.toReversed()].map((column) => this.#spread(column));
  }

  /** @param {number[]} beats */
  fetalQrs(beats) {
    const [half, centres] = [FOCUS_REACH + MARGIN, beats.map((beat) => beat - this.#history.origin)];
    return this.#history.residual.map((lead) =>
      highPass(trimmedMean(cut(lead, centres, half, half + 1))).subarray(MARGIN, -MARGIN),
    );
  }

  /** @param {Float64Array[]} qrs */
  focus(qrs) {
    const scaled = this.usable.map((lead, at) => times(qrs[lead], 1 / this.#sizes[at]));
    const { vectors } = eigh(gram(this.#whitener.map((row) => weightedSum(row, scaled))));
    return this.#spread(weightedSum(vectors[vectors.length - 1], this.#whitener));
  }

  /** @param {Numbers} scaled */
  #spread(scaled) {
    const weights = new Float64Array(this.#history.leads.length);
    this.usable.forEach((lead, at) => (weights[lead] = scaled[at] / this.#sizes[at]));
    return times(weights, 1 / Math.sqrt(dot(weights, weights)));
  }
}
