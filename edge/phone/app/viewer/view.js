/** edge/web/viewer/view.py and edge/web/viewer/strip.py */

/** @import { Overview, Rates, Span } from "../../../web/page/viewer/source.js" */
/** @import { Chart } from "../report/chart.js" */

import { ROW_S } from "python/edge/results.js";
import { MAX_SPAN_S, MAX_SPAN_SAMPLES } from "python/edge/web/viewer/signals.js";
import { UTERINE_ROW_S } from "python/edge/web/viewer/strip.js";

import { runs } from "../dsp/arrays.js";
import { rounded } from "../format.js";
import { median } from "../numbers.js";
import { figures, findings, remarks } from "../report/wording.js";
import { leadSummary } from "../runs/lead-summary.js";
import { stretch } from "./series.js";

/**
 * @param {Chart} chart
 * @returns {Overview}
 */
export function overviewOf(chart) {
  const { summary, fetal_bpm, irregular, reasons } = chart;
  const { name, started, source, origin, model, duration_s, complete, unit, leads } = summary;
  const spansOf = (/** @type {(row: number) => boolean} */ holds) =>
    runs(fetal_bpm.length, holds).map(([start, stop]) => /** @type {Span} */ ([start * ROW_S, stop * ROW_S]));
  /** @type {Overview["gaps"]} */
  const gaps = chart.lost.flatMap(({ reason }) =>
    spansOf((row) => reasons[row] === reason).map(
      (span) => /** @type {[...Span, string]} */ ([...span, reason]),
    ),
  );
  const rates = fetal_bpm.filter(Number.isFinite);
  return {
    ...{ name, started, source, origin, model, duration_s, complete, unit },
    participant: summary.participant ?? "",
    week: summary.pregnancy_week ?? null,
    progress: null,
    labels: leads,
    lead_unit: unit,
    reference: null,
    max_span_s: Math.min(MAX_SPAN_S, MAX_SPAN_SAMPLES / summary.rate_hz),
    share_with_rate: rounded(rates.length / (fetal_bpm.length || 1), 4),
    median_bpm: rates.length ? rounded(median(rates), 1) : null,
    has_uterine: chart.has_uterine,
    gaps: gaps.sort((one, other) => one[0] - other[0]),
    irregular: spansOf((row) => irregular[row] > 0),
    events: chart.events,
    lead_figures: leadSummary(chart.lead_figures, leads).lead_figures,
    measures: { tables: figures(chart), findings: findings(chart), remarks: remarks(chart) },
    notices: [],
  };
}

/**
 * @param {Chart} chart
 * @param {Span} span
 * @param {number} columns
 * @returns {Rates}
 */
export const stripOf = ({ fetal_bpm, maternal_bpm, uterine }, span, columns) => ({
  fetal: stretch(fetal_bpm, 0, ROW_S, span, columns),
  maternal: stretch(maternal_bpm, 0, ROW_S, span, columns),
  uterine: stretch(uterine, 0, UTERINE_ROW_S, span, columns),
});
