/** edge/runs/lead_summary.py */

/** @import { LeadFigures } from "../results.js" */

import { LEAD_FIGURES, STATES } from "python/edge/runs/tables.js";

import { rounded } from "../format.js";
import { argmax, sorted } from "../numbers.js";
import { significant } from "./tables.js";

/** @typedef {Omit<LeadFigures, "time_s" | "lead" | "state">} Sizes */

/** @param {number[]} values */
export const lowerMedian = (values) => (values.length ? sorted(values)[(values.length - 1) >> 1] : null);

/** @param {Sizes} sizes */
export const fetalToNoise = ({ fetal_uv, noise_uv }) =>
  fetal_uv !== null && noise_uv ? significant(fetal_uv / noise_uv) : null;

/**
 * @param {LeadFigures[]} rows
 * @param {string[]} labels
 */
export function leadSummary(rows, labels) {
  const lead_figures = (rows.length ? labels : []).map((label, lead) => {
    const own = rows.filter((row) => row.lead === lead);
    const shareOf = (/** @type {string} */ state) =>
      rounded(own.filter((row) => row.state === state).length / (own.length || 1), 4);
    const medianOf = (/** @type {keyof Sizes} */ name) =>
      lowerMedian(own.flatMap((row) => row[name] ?? []).map(significant));
    const names = /** @type {(keyof Sizes)[]} */ (LEAD_FIGURES);
    const medians = /** @type {Sizes} */ (Object.fromEntries(names.map((name) => [name, medianOf(name)])));
    const [share_good, share_noisy, share_off] = [STATES.good, STATES.noisy, STATES.off].map(shareOf);
    return {
      lead: label,
      share_good,
      share_noisy,
      share_off,
      ...medians,
      fetal_to_noise: fetalToNoise(medians),
    };
  });
  const heard = lead_figures.filter((lead) => lead.fetal_to_noise);
  const best = heard[argmax(heard.map((lead) => Number(lead.fetal_to_noise) * (1 - lead.share_off)))];
  return { lead_figures, best_lead: best?.lead ?? null };
}
