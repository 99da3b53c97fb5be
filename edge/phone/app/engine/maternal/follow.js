/** edge/engine/maternal/follow.py */

/** @import { RPeak } from "../beats.js" */
/** @import { Second } from "../conditioning/buffer.js" */
/** @import { MaternalBeats } from "./detect.js" */

import { REVISED, SEARCHED, UNBROKEN } from "python/edge/engine/maternal/follow.js";
import { HISTORY, MATERNAL_TURN, STEP } from "python/edge/engine/timing.js";

import { zeroGaps } from "../../dsp/arrays.js";
import { concatenate, countKnown, firstPast } from "../../numbers.js";
import { likelyPositions } from "../beats.js";
import { History } from "./history.js";
import { isDue } from "../timing.js";
import { MaternalTemplate } from "./cancel.js";
import { detectMaternal, nextMaternal } from "./detect.js";
import { separateHearts } from "./separate.js";

export class MaternalFollower {
  end = 0;
  #leads;
  #lost = new Float64Array();
  /** @type {History | null} */
  #last = null;

  /** @param {number} leads */
  constructor(leads) {
    this.#leads = Array.from({ length: leads }, () => new Float64Array());
  }

  /** @param {Second} second */
  add(second) {
    this.#leads = this.#leads.map((lead, at) =>
      concatenate([lead.subarray(STEP - HISTORY), second.leads[at]]),
    );
    this.#lost = concatenate([this.#lost.subarray(STEP - HISTORY), second.lost]);
    this.end += STEP;
  }

  /**
   * @param {RPeak[]} fetal
   * @param {boolean} steady
   */
  cancel(fetal, steady) {
    const [leads, last, origin] = [this.#leads, this.#last, this.end - this.#lost.length];
    let mother = isDue(this.end, MATERNAL_TURN) ? null : this.#extend(origin);
    let templates, residual;
    if (mother && last?.templates.length && steady) {
      [templates, residual] = [last.templates, this.#cancelNew(last, mother.beats, origin)];
    } else {
      const positions = likelyPositions(fetal).map((position) => position - origin);
      const { beats } = (mother = separateHearts(leads, mother ?? detectMaternal(leads), positions));
      templates = beats.length > 1 ? leads.map((lead) => new MaternalTemplate(lead, beats)) : [];
      residual = templates.length
        ? templates.map((template, at) => template.cancel(leads[at], beats))
        : leads;
    }
    const missing = leads.map(missingFlags);
    this.#last = new History(
      origin,
      leads.map(zeroGaps),
      residual.map(zeroGaps),
      missing,
      this.#lost,
      mother,
      templates,
    );
    return this.#last;
  }

  /**
   * @param {number} origin
   * @returns {MaternalBeats | null}
   */
  #extend(origin) {
    const [last, leads, { length }] = [this.#last, this.#leads, this.#lost];
    const matcher = last?.mother.matcher;
    if (!last || !matcher) return null;
    const latest = leads.map((lead) => lead.subarray(-UNBROKEN));
    if (latest.some((lead, at) => (matcher.live.includes(at) ? lead.includes(NaN) : countKnown(lead))))
      return null;
    const [known, searched] = [
      last.mother.beats.map((beat) => beat + last.origin - origin),
      length - SEARCHED,
    ];
    const [start, stop] = [0, length - REVISED].map((edge) => firstPast(known, (beat) => beat >= edge));
    if (start === stop) return null;
    const next = nextMaternal(
      matcher,
      leads.map((lead) => lead.subarray(searched)),
      known[stop - 1] - searched,
    );
    if (!next) return null;
    return {
      beats: [...known.slice(start, stop), ...next.beats.map((beat) => beat + searched)],
      confidences: [...last.mother.confidences.slice(start, stop), ...next.confidences],
      matcher,
    };
  }

  /**
   * @param {History} last
   * @param {number[]} beats
   * @param {number} origin
   */
  #cancelNew(last, beats, origin) {
    const [{ size, before }, shift] = [last.templates[0], origin - last.origin];
    const redone = this.#lost.length - Math.max(REVISED + before, STEP + size);
    const first = redone - size;
    const near = beats.map((beat) => beat - first).filter((beat) => beat >= before);
    return last.templates.map((template, at) => {
      const fresh = template.cancel(this.#leads[at].subarray(first), near).subarray(size);
      return concatenate([last.residual[at].subarray(shift, shift + redone), fresh]);
    });
  }
}

/** @param {Float64Array} lead */
function missingFlags(lead) {
  const flags = new Uint8Array(lead.length);
  if (!lead.includes(NaN)) return flags;
  for (let at = 0; at < lead.length; at++) if (Number.isNaN(lead[at])) flags[at] = 1;
  return flags;
}
