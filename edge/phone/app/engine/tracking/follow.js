/** edge/engine/tracking/follow.py */

/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { FetalTemplate } from "./template.js" */

import { BUMP_AREA } from "python/edge/engine/combining/inference.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { clip, sum } from "../../numbers.js";
import { peakAt } from "../beats.js";
import { weighEvidence } from "./evidence.js";
import { followSteady } from "./steady.js";
import { learnTemplate } from "./template.js";
import { Tracker } from "./viterbi.js";

/** @typedef {{peaks: RPeak[], template: FetalTemplate, passed_over: number, steady: boolean}} Track */

export class FetalFollower {
  /** @type {Tracker | null} */
  #tracker = null;
  /** @type {FetalTemplate | null} */
  #template = null;

  /**
   * @param {History} history
   * @param {Inference} inference
   * @param {RPeak[]} settled
   * @param {boolean} relearn
   * @returns {Track | null}
   */
  goOn(history, inference, settled, relearn) {
    if (relearn || !this.#template)
      this.#template = learnTemplate(inference.residual, history.origin, settled);
    const peaks = followSteady(history, inference, this.#template, settled);
    if (!peaks) return null;
    this.#tracker = null;
    return { peaks, template: this.#template, passed_over: 0, steady: true };
  }

  /**
   * @param {History} history
   * @param {Inference} inference
   * @param {RPeak[]} settled
   * @returns {Track}
   */
  search(history, inference, settled) {
    const template = (this.#template = learnTemplate(inference.residual, history.origin, settled));
    this.#tracker ??= new Tracker();
    const evidence = weighEvidence(history, inference, template, settled);
    const path = this.#tracker.follow(evidence, settled);
    const peaks = path.map((position) =>
      peakAt(position + history.end - WINDOW, evidence.confidence[position]),
    );
    const left =
      sum(inference.mask) / BUMP_AREA - sum(path.map((position) => inference.confidence[position]));
    return { peaks, template, passed_over: clip(left / (path.length || 1), 0, 1), steady: false };
  }
}
