/** edge/engine/quality/contact.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { History } from "../maternal/history.js" */

import { MEDIAN_TO_SIGMA } from "python/edge/dsp/arrays.js";
import {
  CLEAN_RATIO,
  CONTACT_SPAN,
  GOOD_QUALITY,
  NOISY_RATIO,
  OFF_SHARE,
  PEAK_REACH,
  QRS_BEATS,
} from "python/edge/engine/quality/contact.js";
import { LOOK_AHEAD } from "python/edge/engine/timing.js";

import { cut, middle, TINY } from "../../dsp/arrays.js";
import { absolute, largest, sum } from "../../numbers.js";

/** @typedef {{maternal: number, noise: number}} LeadLevels */

/**
 * @param {History} history
 * @param {number} position
 * @returns {[LeadLevels[], Contact[]]}
 */
export function assessContact(history, position) {
  const stop = position - history.origin;
  const start = Math.max(0, stop - CONTACT_SPAN);
  const levels = history.residual.map((residual, lead) => {
    const [pieces, remains] = [history.leads[lead], residual].map((signal) =>
      cut(signal, history.mother.beats.slice(-QRS_BEATS), PEAK_REACH, PEAK_REACH),
    );
    const heights = pieces.map((piece, beat) =>
      largest(piece.map((value, at) => Math.abs(value - remains[beat][at]) || 0)),
    );
    return {
      maternal: heights.length ? middle(heights) : 0,
      noise: MEDIAN_TO_SIGMA * middle(absolute(residual.subarray(start, stop))),
    };
  });
  /** @type {Contact[]} */
  const contacts = levels.map(({ maternal, noise }, lead) => {
    if (sum(history.missing[lead].subarray(start, stop)) > OFF_SHARE * CONTACT_SPAN)
      return { state: "off", quality: 0 };
    const ratio = Math.max(maternal / (noise + TINY), NOISY_RATIO);
    const quality = Math.min(Math.log(ratio / NOISY_RATIO) / Math.log(CLEAN_RATIO / NOISY_RATIO), 1);
    return { state: quality >= GOOD_QUALITY ? "good" : "noisy", quality };
  });
  return [levels, contacts];
}

/**
 * @param {History} history
 * @param {Contact[]} contact
 */
export const hasChanged = (history, contact) =>
  history.missing.some((lead) => lead.subarray(-CONTACT_SPAN - LOOK_AHEAD).includes(1)) ||
  contact.some((lead) => lead.state === "off");
