/** edge/daemon/present.py: whether the engine's latest rate still describes the present. */

/** @import { LeadFigures, Status } from "../../../web/page/feed.js" */
/** @import { Block } from "../blocks.js" */
/** @import { Rate, Results } from "../results.js" */

import { MAX_TRAIL_S, STALLED_S } from "python/edge/daemon/present.js";
import { ADVICE } from "python/edge/phone/facts.js";
import { Reason } from "python/edge/results.js";

import { endIndex } from "../blocks.js";
import { fetalToNoise } from "../runs/lead-summary.js";

/**
 * A status with nothing to show.
 * @param {Status["state"]} state
 * @param {string} advice
 * @returns {Status}
 */
export function blankStatus(state, advice, time_s = 0) {
  const unknown = { fetal_bpm: null, maternal_bpm: null, reason: null, battery_percent: null };
  return { ...unknown, state, advice, time_s, irregular: false, quality: 0, notices: [], contact: [] };
}

export class Present {
  link_up = true;
  #rate_hz;
  #signal_s = 0;
  #resumed_s = 0;
  #heard_at;
  /** @type {Results | null} */
  #latest = null;
  /** @type {LeadFigures[]} */
  #figures = [];

  /**
   * @param {number} rate_hz
   * @param {number} now_s
   */
  constructor(rate_hz, now_s) {
    this.#rate_hz = rate_hz;
    this.#heard_at = now_s;
  }

  /** Where in the signal the link last came back or, while it is down, was lost. */
  get link_changed_s() {
    return this.link_up ? this.#resumed_s : this.#signal_s;
  }

  /** @param {number} now_s */
  quiet_s(now_s) {
    return Math.abs(now_s - this.#heard_at); // a clock that is set back must not keep a rate alive
  }

  /**
   * This moment on the signal's axis, which goes on while the link is down.
   * @param {number} now_s
   */
  time_s(now_s) {
    return this.#signal_s + Math.max(0, now_s - this.#heard_at);
  }

  /**
   * @param {Block} block
   * @param {number} now_s
   */
  receive(block, now_s) {
    if (!this.link_up) [this.#resumed_s, this.#figures] = [block.first_index / this.#rate_hz, []];
    [this.#signal_s, this.#heard_at, this.link_up] = [endIndex(block) / this.#rate_hz, now_s, true];
  }

  /** @param {number} now_s */
  passTime(now_s) {
    this.link_up &&= this.quiet_s(now_s) <= STALLED_S;
  }

  /** @param {Results} results */
  analysed(results) {
    if (results.rates.length) this.#latest = results;
    for (const row of results.lead_figures)
      this.#figures[row.lead] = { ...row, fetal_to_noise: fetalToNoise(row) };
  }

  /** @returns {{status: Status, average_beat: Results["average_beat"]}} */
  describe() {
    const withdrawn = (
      /** @type {Status["state"]} */ state,
      /** @type {string} */ reason,
      advice = adviceFor(reason),
    ) => ({
      status: { ...blankStatus(state, advice, this.#signal_s), reason },
      average_beat: null,
    });
    if (!this.link_up) return withdrawn("no_link", Reason.LINK_LOST);
    if (!this.#latest) return withdrawn("live", Reason.LEARNING);
    const { rates, contact, average_beat } = this.#latest;
    const rate = /** @type {Rate} */ (rates.at(-1));
    // When a link returns, the engine first finishes the seconds from before it was lost.
    if (rate.time_s < Math.max(this.#resumed_s, this.#signal_s - MAX_TRAIL_S)) {
      return withdrawn("live", Reason.LINK_LOST, "Catching up with the signal.");
    }
    const advice = rate.reason && adviceFor(rate.reason);
    return {
      status: {
        ...blankStatus("live", ""),
        ...rate,
        irregular: Boolean(rate.irregular),
        time_s: this.#signal_s,
        advice,
        contact,
        lead_figures: this.#figures,
      },
      average_beat,
    };
  }
}

/** @param {string} reason */
const adviceFor = (reason) => /** @type {Record<string, string>} */ (ADVICE)[reason];
