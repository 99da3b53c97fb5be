/** edge/engine/combining/combiner.py, for models that take one lead. */

/** @import { Network } from "../../models/network.js" */
/** @import { RPeak } from "../beats.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { Inference, ModelRun } from "./inference.js" */

import { SHORTEST_RR } from "python/edge/engine/beats.js";
import { COVARIANCE_SPAN } from "python/edge/engine/combining/beamformer.js";
import {
  BEAT_CHANCE,
  BY_CHANCE,
  EARLY_WEIGHT,
  FEW_PEAKS,
  GUESSES_A_STEP,
  MARGIN,
  MAX_AVERAGED,
  MIN_AVERAGED,
  ON_MOTHER,
  PEAK_LOGIT,
  STICKY,
  SURE,
} from "python/edge/engine/combining/combiner.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { findPeaks, nearest, TINY } from "../../dsp/arrays.js";
import { argmax, dot, fill, sum, times, weightedSum } from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { Beamformer } from "./beamformer.js";
import { inferenceOf, runModel } from "./inference.js";

/** @typedef {{run: ModelRun, beats: number[], confidence: number}} Trial */

/**
 * @template {{confidence: number}} T
 * @param {T[]} trials
 */
const surest = (trials) => trials[argmax(trials.map((trial) => trial.confidence))];

export class Combiner {
  #model;
  /** @type {Float64Array} */
  #weights;
  #reference = -1;
  #since = 0;
  #guess = 0;
  #combined = false;
  /** @type {number[]} */
  #learned = [];

  /**
   * @param {Network} model
   * @param {number} leads
   */
  constructor(model, leads) {
    this.#model = model;
    this.#weights = fill(leads, (lead) => Number(lead === 0));
  }

  /** @param {History[]} windows */
  async learn(windows) {
    const former = new Beamformer(windows[windows.length - 1]);
    if (former.usable.length < 2) return;

    const trials = async (/** @type {Float64Array} */ weights) => {
      const tried = [];
      for (const window of windows) tried.push(await this.#try(window, weights));
      const all = tried.flatMap((trial) => trial.beats).sort((one, other) => one - other);
      const beats = all.filter((beat, at) => !at || beat - all[at - 1] >= SHORTEST_RR);
      return { confidence: sum(tried.map((trial) => trial.confidence)), weights, beats };
    };

    const [ranked, focused] = /** @type {Awaited<ReturnType<typeof trials>>[][]} */ ([[], []]);
    for (const guess of former.blindGuesses()) ranked.push(await trials(guess));
    ranked.sort((one, other) => other.confidence - one.confidence);
    for (const { beats } of ranked.slice(0, 2)) {
      if (beats.length) focused.push(await trials(former.focus(former.fetalQrs(beats))));
    }
    ({ weights: this.#weights, beats: this.#learned } = surest([...focused, ranked[0]]));
  }

  /**
   * @param {History} history
   * @param {RPeak[]} settled
   * @returns {Promise<Inference>}
   */
  async combine(history, settled) {
    if (this.#weights.length === 1) return this.keep(history);
    const former = new Beamformer(history);
    const { usable } = former;
    this.#combined = usable.length > 1;
    if (!this.#combined) {
      if (usable.length) this.#weights = former.blindGuesses()[0];
      return this.keep(history);
    }

    const tracked = likelyPositions(settled);
    const ahead = this.#learned.filter((beat) => beat > Math.max(0, ...tracked) + SHORTEST_RR);
    const beats = [...tracked, ...ahead]
      .filter((beat) => beat >= Math.max(this.#since, history.origin) && beat < history.end)
      .slice(-MAX_AVERAGED);
    let qrs = beats.length >= MIN_AVERAGED ? former.fetalQrs(beats) : null;
    const kept = this.#weights.map((weight, lead) => (usable.includes(lead) ? weight : 0));
    const unfocused = kept.some(Boolean) ? kept : former.blindGuesses()[0];
    let best = await this.#try(history, qrs ? former.focus(qrs) : unfocused);

    const since = this.#since;
    if (best.confidence < SURE) {
      const rival = await this.#rival(history, former);
      if (rival.confidence > best.confidence + MARGIN) {
        [best, this.#since, this.#learned] = [rival, history.end - WINDOW, rival.beats];
        qrs = rival.beats.length ? former.fetalQrs(rival.beats) : null;
      }
    }
    const run = qrs ? this.#asOneLead(best.run, qrs, usable) : best.run;
    this.#weights = run.weights;
    if (!usable.includes(this.#reference)) this.#reference = argmax(run.weights.map(Math.abs));
    return inferenceOf(history, run, history.leads[this.#reference], this.#since === since);
  }

  /** @param {History} history */
  async keep(history) {
    const run = await runModel(this.#model, history, this.#weights);
    return inferenceOf(history, run, this.#combined ? history.leads[this.#reference] : undefined);
  }

  /**
   * @param {History} history
   * @param {Beamformer} former
   */
  async #rival(history, former) {
    const guesses = former.blindGuesses();
    const trials = [];
    for (let turn = 0; turn < GUESSES_A_STEP; turn++) {
      trials.push(await this.#try(history, guesses[this.#guess++ % guesses.length]));
    }
    const { beats } = surest(trials);
    if (beats.length >= MIN_AVERAGED)
      trials.push(await this.#try(history, former.focus(former.fetalQrs(beats))));
    return surest(trials);
  }

  /**
   * @param {History} history
   * @param {Float64Array} weights
   * @returns {Promise<Trial>}
   */
  async #try(history, weights) {
    const run = await runModel(this.#model, history, weights);
    const tops = findPeaks(run.extraction.logits, PEAK_LOGIT, SHORTEST_RR);
    const chances = tops.map((top) => run.confidence[top]);
    const positions = tops.map((top) => top + history.end - WINDOW);
    const weighted = tops.map((top, at) => chances[at] * (top < WINDOW - COVARIANCE_SPAN ? EARLY_WEIGHT : 1));
    let confidence = dot(weighted, chances) / (sum(weighted) + FEW_PEAKS);
    if (tops.length) {
      const apart = positions.map((position) => nearest(position - history.origin, history.mother.beats));
      const share = sum(weighted.filter((_, at) => apart[at] < ON_MOTHER)) / sum(weighted);
      confidence *= Math.min(1, 1 + BY_CHANCE - share);
    }
    return { run, beats: positions.filter((_, at) => chances[at] > BEAT_CHANCE), confidence };
  }

  /**
   * This also settles the sign of the weights, which an eigenvector leaves open.
   * @param {ModelRun} run
   * @param {Float64Array[]} qrs
   * @param {number[]} usable
   */
  #asOneLead(run, qrs, usable) {
    const energies = qrs.map((lead) => dot(lead, lead));
    const strongest = usable[argmax(usable.map((lead) => energies[lead]))];
    if (!usable.includes(this.#reference) || energies[strongest] > STICKY * energies[this.#reference]) {
      this.#reference = strongest;
    }
    const combined = weightedSum(run.weights, qrs);
    const size = Math.sqrt(energies[this.#reference] / (dot(combined, combined) + TINY ** 2)) || 1;
    const scale = dot(combined, qrs[this.#reference]) >= 0 ? size : -size;
    const { weights, extraction } = run;
    return {
      ...run,
      weights: times(weights, scale),
      extraction: { ...extraction, waveform: times(extraction.waveform, scale) },
    };
  }
}
