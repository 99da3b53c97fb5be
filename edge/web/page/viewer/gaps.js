/** The stretches without a fetal rate, and their reasons. */

/** @import { Marks } from "./plot.js" */
/** @import { Overview, Span } from "./source.js" */

/** @type {Record<string, string>} */
const REASONS = {
  learning: "Still listening",
  link_lost: "Link lost",
  electrode_off: "Electrode off",
  movement: "Movement",
  maternal_pulse: "May be the mother",
  no_fetal_signal: "No fetal signal",
  missing_samples: "No samples",
  poor_contact: "Too noisy",
  uncertain_beats: "Uncertain beats",
  fetus_lost: "Baby no longer heard",
  interference: "Interference",
  struck_out: "Struck out",
};

/** @param {string} reason */
export const inWords = (reason) => REASONS[reason] ?? reason.replaceAll("_", " ");

/**
 * @param {Overview["gaps"]} gaps
 * @param {Span} span
 */
export const gapsIn = (gaps, [from_s, to_s]) => gaps.filter((gap) => gap[1] > from_s && gap[0] < to_s);

/**
 * @param {Marks} marks
 * @param {Overview["gaps"]} gaps
 * @param {boolean} atFoot Keeps the words clear of a signal that goes on through the gap.
 */
export function drawGaps(marks, gaps, atFoot = false) {
  marks.bands(gaps, "gap");
  for (const [from_s, to_s, reason] of gaps) {
    if (marks.label([from_s, to_s], inWords(reason), atFoot)) marks.uprights([from_s, to_s], "line-strong");
  }
}

/**
 * The time that each reason takes up within a span, longest first.
 * @param {Overview["gaps"]} gaps
 * @param {Span} span
 */
export function timeByReason(gaps, span) {
  /** @type {Map<string, number>} */
  const totals_s = new Map();
  for (const [from_s, to_s, reason] of gapsIn(gaps, span)) {
    totals_s.set(reason, (totals_s.get(reason) ?? 0) + Math.min(to_s, span[1]) - Math.max(from_s, span[0]));
  }
  return [...totals_s].sort((one, other) => other[1] - one[1]);
}
