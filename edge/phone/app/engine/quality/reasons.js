/** edge/engine/quality/reasons.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { Span } from "../../dsp/arrays.js" */
/** @import { History } from "../history.js" */
/** @import { LeadLevels } from "./contact.js" */
/** @import { RateDecision } from "./gate.js" */

import { AGITATED, BY_WEIGHT, HOLD, LOOSE, NEAR_GAP, REST_RISE } from "python/edge/engine/quality/reasons.js";
import { Reason } from "python/edge/results.js";

import { mean } from "../../numbers.js";

export class Explainer {
  /** @type {LeadLevels} */
  #rest = { maternal: Infinity, noise: Infinity };
  /** @type {string | null} */
  #electrodes = null;
  /** @type {Record<string, number>} */
  #last_seen = {};

  /**
   * @param {LeadLevels} levels
   * @param {Contact} contact
   */
  assess(levels, contact) {
    if (contact.state === "off" || !(levels.noise > 0)) {
      this.#electrodes = Reason.ELECTRODE_OFF;
      return;
    }
    const risen = { ...this.#rest, noise: REST_RISE * this.#rest.noise };
    const rest = (this.#rest = levels.noise < risen.noise ? levels : risen);
    if (levels.noise > AGITATED * rest.noise) {
      this.#electrodes = levels.noise > LOOSE * rest.maternal ? Reason.POOR_CONTACT : Reason.MOVEMENT;
    } else this.#electrodes = contact.state === "good" ? null : Reason.POOR_CONTACT;
  }

  /**
   * @param {History} history
   * @param {Span[]} gaps
   * @param {RateDecision} decision
   * @param {number} position
   */
  explain(history, gaps, decision, position) {
    const gap = gaps.find(([start, stop]) => start - NEAR_GAP <= position && position < stop + NEAR_GAP);
    if (gap) {
      const lost = history.lost.subarray(gap[0] - history.origin, gap[1] - history.origin);
      return mean(lost) > 0.5 ? Reason.LINK_LOST : Reason.ELECTRODE_OFF;
    }
    if (position < NEAR_GAP) return Reason.LEARNING;
    let cause = this.#electrodes ?? Reason.NO_FETAL_SIGNAL;
    if (decision.locked) cause = Reason.MATERNAL_PULSE;
    else if (decision.heard && cause !== Reason.MOVEMENT) cause = Reason.UNCERTAIN_BEATS;
    this.#last_seen[cause] = position;
    return BY_WEIGHT.find((reason) => position - this.#last_seen[reason] < HOLD) ?? cause;
  }

  /** @param {number} position */
  noteRate(position) {
    this.#last_seen[Reason.UNCERTAIN_BEATS] = position;
  }
}
