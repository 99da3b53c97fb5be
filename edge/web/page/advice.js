/** The words under the rate. They are true at every moment, yet stay long enough to be read and acted on. */

/** @import { Status } from "./feed.js" */

import { t } from "./words.js";

const FOLLOWING = t("Following the baby’s heartbeat.");
const IRREGULAR = t("Irregular rhythm. The rate shown is the average.");
const UNSTEADY = t("The rate comes and goes.");
const HOLD_S = 6; // one reason stands this long before another replaces it
const RECURRING_S = 20; // a rate that is lost twice within this time comes and goes
const SETTLED_S = 10; // until it has been there, or away, for this long

export class Advice {
  #had_rate = false;
  #irregular = false;
  #unsteady = false;
  #reason = "";
  #reason_s = -Infinity;
  #lost_s = -Infinity;
  #changed_s = -Infinity;

  /**
   * @param {Pick<Status, "fetal_bpm" | "irregular" | "advice" | "reason" | "last_bpm">} status Of a live signal.
   * @param {number} now_s
   * @returns {{words: string, caution: boolean}}
   */
  follow({ fetal_bpm, irregular, advice, reason, last_bpm }, now_s) {
    const has_rate = fetal_bpm !== null;
    if (has_rate !== this.#had_rate) this.#changed_s = now_s;
    if (this.#had_rate && !has_rate) {
      this.#unsteady ||= now_s - this.#lost_s < RECURRING_S;
      this.#lost_s = now_s;
    }
    if (now_s - this.#changed_s >= SETTLED_S) this.#unsteady = false;
    this.#had_rate = has_rate;
    if (reason === "fetus_lost") {
      [this.#reason, this.#reason_s, this.#unsteady] = ["", -Infinity, false];
      const last = last_bpm ? t("The last rate was {bpm} bpm.", { bpm: Math.round(last_bpm) }) : "";
      return { words: `${t(advice ?? "")} ${last}`.trim(), caution: true };
    }
    if (has_rate) this.#irregular = irregular;
    else if (advice && t(advice) !== this.#reason && now_s - this.#reason_s >= HOLD_S) {
      // "Beats are heard" is a claim about the baby, so it is never held once it has stopped being true.
      [this.#reason, this.#reason_s] = [t(advice), reason === "uncertain_beats" ? -Infinity : now_s];
    }
    if (this.#unsteady) {
      return { words: `${UNSTEADY} ${this.#irregular ? IRREGULAR : this.#reason}`, caution: true };
    }
    if (!has_rate) return { words: this.#reason, caution: true };
    this.#reason_s = -Infinity;
    return { words: irregular ? IRREGULAR : FOLLOWING, caution: false };
  }
}
