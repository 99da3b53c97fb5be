/** edge/runs/summary.py */

/** @import { Chart } from "../report/chart.js" */

import { ROW_S } from "python/edge/results.js";

import { rounded } from "../format.js";
import { sum } from "../numbers.js";
import { leadSummary, lowerMedian } from "./lead-summary.js";

/**
 * The figures of summary.json.
 * @param {Chart} chart
 */
export function summaryFigures(chart) {
  const share = (/** @type {number} */ count, of = chart.fetal_bpm.length) => rounded(count / (of || 1), 4);
  const heart = (/** @type {"fetal" | "maternal"} */ name) => {
    const rates = Array.from(chart[`${name}_bpm`].filter(Number.isFinite).sort(), (bpm) =>
      rounded(rounded(bpm, 2), 1),
    );
    return {
      share_with_rate: share(rates.length),
      median_bpm: lowerMedian(rates),
      min_bpm: rates.at(0) ?? null,
      max_bpm: rates.at(-1) ?? null,
      reliable_beats: chart.beats_s[name].reliable.length,
    };
  };
  return {
    fetal: heart("fetal"),
    maternal: heart("maternal"),
    share_without_rate: Object.fromEntries(
      chart.lost.map(({ reason, length_s }) => [reason, share(length_s / ROW_S)]),
    ),
    share_irregular: share(sum(chart.irregular)),
    measures: chart.measures,
    uterine: {
      share_known: share(chart.uterine.filter(Number.isFinite).length, chart.uterine.length),
      contractions: chart.has_uterine ? chart.contractions.length : null,
    },
    ...leadSummary(chart.lead_figures, chart.summary.leads),
  };
}
