/** edge/engine/quality/contact.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { History } from "../history.js" */
/** @import { Span } from "../../dsp/arrays.js" */

import {
  AGITATED,
  CLEAN_RATIO,
  GOOD_QUALITY,
  HALF_QRS,
  MEDIAN_TO_RMS,
  NEAR_GAP,
  NOISY_RATIO,
  OFF_SHARE,
  QRS_BEATS,
  SPAN,
  THINNING,
} from "python/edge/engine/quality/contact.js";
import { RATE_HZ, Reason } from "python/edge/results.js";

import { fill, largest, mean, range, sum } from "../../numbers.js";
import { cut, middle, TINY } from "../../dsp/arrays.js";

/**
 * @param {History} history
 * @param {number} position
 * @returns {Contact}
 */
export function assessContact(history, position) {
  const stop = position - history.origin;
  const start = Math.max(0, stop - SPAN);
  if (sum(history.missing.subarray(start, stop)) > OFF_SHARE * SPAN) return { state: "off", quality: 0 };
  const [leads, residuals] = [history.lead, history.residual].map((signal) =>
    cut(signal, history.mother.beats.slice(-QRS_BEATS), HALF_QRS, HALF_QRS),
  );
  const heights = leads.map((piece, beat) =>
    largest(piece.map((value, at) => Math.abs(value - residuals[beat][at]) || 0)),
  );
  const noise = MEDIAN_TO_RMS * middle(history.residual.subarray(start, stop).map(Math.abs)) + TINY;
  const ratio = Math.max((heights.length ? middle(heights) : 0) / noise, NOISY_RATIO);
  const quality = Math.min(Math.log(ratio / NOISY_RATIO) / Math.log(CLEAN_RATIO / NOISY_RATIO), 1);
  return { state: quality >= GOOD_QUALITY ? "good" : "noisy", quality };
}

/**
 * @param {History} history
 * @param {Span[]} gaps
 * @param {Contact} contact
 * @param {number} position
 */
export function explain(history, gaps, contact, position) {
  const gap = gaps.find(([start, stop]) => start - NEAR_GAP <= position && position < stop + NEAR_GAP);
  if (gap) {
    const lost = history.lost.subarray(gap[0] - history.origin, gap[1] - history.origin);
    return mean(lost) > 0.5 ? Reason.LINK_LOST : Reason.ELECTRODE_OFF;
  }
  if (position < NEAR_GAP) return Reason.LEARNING;
  if (agitated(history, position)) return Reason.MOVEMENT;
  return { off: Reason.ELECTRODE_OFF, good: Reason.NO_FETAL_SIGNAL, noisy: Reason.MOVEMENT }[contact.state];
}

/**
 * @param {History} history
 * @param {number} position
 */
function agitated({ residual, origin }, position) {
  const seconds = range(0, residual.length, RATE_HZ).map((start) =>
    mean(fill(RATE_HZ / THINNING, (at) => Math.abs(residual[start + at * THINNING]))),
  );
  const quiet = Math.min(...seconds.filter((noise) => noise > 0));
  const at = Math.floor((position - origin) / RATE_HZ);
  return largest(seconds.slice(Math.max(0, at - 1), at + 2)) > AGITATED * quiet;
}
