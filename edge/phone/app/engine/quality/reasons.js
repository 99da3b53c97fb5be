/** edge/engine/quality/reasons.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { Span } from "../../dsp/arrays.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { LeadLevels } from "./contact.js" */
/** @import { RateDecision } from "./gate.js" */

import {
  AFTERMATH,
  AGITATED,
  BY_WEIGHT,
  DISTURBANCES,
  HOLD,
  LOOSE,
  NEAR_GAP,
  REST_RISE,
} from "python/edge/engine/quality/reasons.js";
import { RATE_HZ, Reason } from "python/edge/results.js";

import { mean } from "../../numbers.js";

export class Explainer {
  /** @type {LeadLevels[]} */
  #rest = [];
  #assessed = 0;
  /** @type {string | null} */
  #electrodes = null;
  /** @type {Record<string, number>} */
  #last_seen = {};

  /**
   * @param {LeadLevels[]} levels
   * @param {Contact[]} contact
   * @param {number} position
   */
  assess(levels, contact, position) {
    const rise = REST_RISE ** ((position - this.#assessed) / RATE_HZ);
    this.#assessed = position;
    const on = levels.map(({ noise }, lead) => contact[lead].state !== "off" && noise > 0);
    const rest = (this.#rest = levels.map((now, lead) => {
      const before = this.#rest[lead] ?? { maternal: Infinity, noise: Infinity };
      if (!on[lead]) return before;
      if (now.noise >= rise * before.noise) return { ...before, noise: rise * before.noise };
      return { ...now, noise: Math.min((now.noise + before.noise) / 2, (AGITATED * now.noise) / 2) };
    }));
    const agitated = levels.map(({ noise }, lead) => on[lead] && noise > AGITATED * rest[lead].noise);
    const loose = levels.some(({ noise }, lead) => agitated[lead] && noise > LOOSE * rest[lead].maternal);
    if (on.includes(false)) this.#electrodes = Reason.ELECTRODE_OFF;
    else if (2 * agitated.filter(Boolean).length > on.length && !loose) this.#electrodes = Reason.MOVEMENT;
    else if (loose || contact.every((lead) => lead.state !== "good")) this.#electrodes = Reason.POOR_CONTACT;
    else this.#electrodes = null;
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
    if (decision.locked) {
      const settling = DISTURBANCES.some((reason) => position - this.#last_seen[reason] < AFTERMATH);
      cause = settling ? Reason.UNCERTAIN_BEATS : Reason.MATERNAL_PULSE;
    } else if (decision.heard && cause !== Reason.MOVEMENT) cause = Reason.UNCERTAIN_BEATS;
    this.#last_seen[cause] = position;
    return BY_WEIGHT.find((reason) => position - this.#last_seen[reason] < HOLD) ?? cause;
  }

  /** @param {number} position */
  noteRate(position) {
    this.#last_seen[Reason.UNCERTAIN_BEATS] = position;
  }
}
