/** edge/engine/quality/contact.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { History } from "../history.js" */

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

import { cut, middle, TINY } from "../../dsp/arrays.js";
import { largest, sum } from "../../numbers.js";

/** @typedef {{maternal: number, noise: number}} LeadLevels */

/**
 * @param {History} history
 * @param {number} position
 * @returns {[LeadLevels, Contact]}
 */
export function assessContact(history, position) {
  const stop = position - history.origin;
  const start = Math.max(0, stop - CONTACT_SPAN);
  const [leads, residuals] = [history.lead, history.residual].map((signal) =>
    cut(signal, history.mother.beats.slice(-QRS_BEATS), PEAK_REACH, PEAK_REACH),
  );
  const heights = leads.map((piece, beat) =>
    largest(piece.map((value, at) => Math.abs(value - residuals[beat][at]) || 0)),
  );
  const levels = {
    maternal: heights.length ? middle(heights) : 0,
    noise: MEDIAN_TO_SIGMA * middle(history.residual.subarray(start, stop).map(Math.abs)),
  };
  if (sum(history.missing.subarray(start, stop)) > OFF_SHARE * CONTACT_SPAN)
    return [levels, { state: "off", quality: 0 }];
  const ratio = Math.max(levels.maternal / (levels.noise + TINY), NOISY_RATIO);
  const quality = Math.min(Math.log(ratio / NOISY_RATIO) / Math.log(CLEAN_RATIO / NOISY_RATIO), 1);
  return [levels, { state: quality >= GOOD_QUALITY ? "good" : "noisy", quality }];
}
