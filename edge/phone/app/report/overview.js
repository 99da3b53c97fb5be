/** edge/report/overview.py */

/** @import { Chart } from "./chart.js" */
/** @import { Sheet } from "./paper.js" */

import { COLUMNS, HEIGHT_CM, MAX_TICKS, TICKS_MIN } from "python/edge/report/overview.js";
import { BODY_CM, FETAL, GREY, MATERNAL } from "python/edge/report/paper.js";
import { ROW_S } from "python/edge/results.js";

import { range, sum } from "../numbers.js";
import { extremes } from "./chart.js";
import { framed, markEpisodes } from "./strip.js";

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 */
export function overview(sheet, chart) {
  const end_s = Math.max(chart.end_s, 60);
  const step_min = TICKS_MIN.find((step) => end_s <= 60 * step * MAX_TICKS) ?? 1440;
  const ticks_s = chart.clock.ticks_s(0, end_s, 60 * step_min);
  const size = Math.max(1, Math.ceil(chart.fetal_bpm.length / COLUMNS));
  const columns = (/** @type {Float32Array} */ values) =>
    range(0, values.length, size).map((row) => values.subarray(row, row + size));
  const timeOf = (/** @type {number} */ column) => size * ROW_S * (column + 0.5);
  return framed(sheet, chart, {
    span_s: [0, end_s],
    width_cm: BODY_CM,
    height_cm: HEIGHT_CM,
    grids: [{ times_s: ticks_s, width: 0.3 }],
    ticks_s,
    step_s: size * ROW_S,
    shown: columns(chart.fetal_bpm).map((bpm) => (bpm.filter(Number.isFinite).length < size / 2 ? NaN : 1)),
    irregular: columns(chart.irregular).map(sum),
    draw(axes) {
      axes.plot(columns(chart.maternal_bpm).flatMap(extremes), (at) => timeOf(at >> 1), MATERNAL, 0.4);
      axes.plot(columns(chart.fetal_bpm).flatMap(extremes), (at) => timeOf(at >> 1), FETAL, 0.6);
      axes.plot(
        columns(chart.baseline_bpm).map((bpm) => extremes(bpm)[0]),
        timeOf,
        GREY,
        0.4,
        true,
      );
      markEpisodes(axes, chart.measures.decelerations ?? []);
    },
  });
}
