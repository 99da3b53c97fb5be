/** edge/report/ecg.py */

/** @import { Chart } from "./chart.js" */
/** @import { Section, Sheet } from "./paper.js" */

import {
  BEAT_HEIGHT_CM,
  BEAT_WIDTH_CM,
  CM_PER_S,
  LEAD_CM,
  MAX_REASONS,
  TITLE_CM,
} from "python/edge/report/ecg.js";
import { BODY_CM, FETAL, GREY, INK, LEFT_CM } from "python/edge/report/paper.js";
import { Ecg } from "python/edge/report/phrases.js";
import { RATE_HZ, Reason, ROW_S } from "python/edge/results.js";

import { unitSymbol } from "../../../web/page/dom.js";
import { runs } from "../dsp/arrays.js";
import { format } from "../format.js";
import { argmax, range } from "../numbers.js";
import { readTrace } from "../runs/reader.js";
import { Axes, roundTicks } from "./axes.js";
import { extremes } from "./chart.js";
import { inWords } from "./wording.js";

/** @param {Iterable<number>} samples */
function limitsOf(samples) {
  const [low, high] = extremes(samples);
  const margin = 0.05 * (high - low) || 1;
  return [low - margin, high + margin];
}

/**
 * @param {Chart} chart
 * @returns {[remark: string, holds: (row: number) => boolean][]}
 */
function stretches({ shown_s, fetal_bpm, irregular, lost, reasons }) {
  if (shown_s) {
    return [
      ["", (row) => Number.isFinite(fetal_bpm[row]) && !irregular[row]],
      [`: ${Ecg.IRREGULAR}`, (row) => irregular[row] > 0],
    ];
  }
  return lost
    .filter(({ reason }) => lost.length === 1 || reason !== Reason.LEARNING)
    .slice(0, MAX_REASONS)
    .map(({ reason }) => [`: ${inWords(reason)}`, (row) => reasons[row] === reason]);
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 */
export async function excerpts(sheet, chart, width_cm = BODY_CM) {
  const { duration_s, unit } = chart.summary;
  const [length_s, sections] = [width_cm / CM_PER_S, /** @type {Section[]} */ ([])];
  for (const [remark, holds] of stretches(chart)) {
    const found = runs(chart.fetal_bpm.length, holds);
    if (!found.length) continue;
    const [first, stop] = found[argmax(found.map(([from, to]) => to - from))];
    const start_s = Math.max(
      0,
      Math.trunc(Math.min(((first + stop) / 2) * ROW_S - length_s / 2, duration_s - length_s)),
    );
    const { abdominal, fetal } = await readTrace(chart, start_s, start_s + length_s);
    if (abdominal.every(Number.isNaN)) continue;
    const title = format(Ecg.TITLE, { time: chart.clock.label(start_s, true) }) + remark;
    /** @type {Lead[]} */
    const leads = fetal.every(Number.isNaN)
      ? [[abdominal, INK, Ecg.UNHEARD]]
      : [
          [abdominal, INK, Ecg.MEASURED],
          [fetal, FETAL, Ecg.EXTRACTED],
        ];
    const draw = (/** @type {number} */ top_cm) => drawExcerpt(sheet, top_cm, width_cm, title, leads, unit);
    sections.push({ height_cm: TITLE_CM + LEAD_CM * leads.length, draw });
  }
  return sections;
}

/** @typedef {[samples: Float64Array, colour: string, name: string]} Lead */

/**
 * @param {Sheet} sheet
 * @param {number} top_cm
 * @param {number} width_cm
 * @param {string} title
 * @param {Lead[]} leads
 * @param {string} unit
 */
function drawExcerpt(sheet, top_cm, width_cm, title, leads, unit) {
  const [left_cm, stop_s] = [LEFT_CM + BODY_CM - width_cm, width_cm / CM_PER_S];
  sheet.text(left_cm, top_cm + 0.6, title, 10, { bold: true });
  for (const [row, [samples, colour, name]] of leads.entries()) {
    const lead_top_cm = top_cm + TITLE_CM + row * LEAD_CM;
    sheet.text(left_cm, lead_top_cm - 0.1, name, 7, { colour });
    const axes = new Axes(
      sheet,
      [left_cm, lead_top_cm, width_cm, LEAD_CM - 0.5],
      [0, stop_s],
      limitsOf(samples),
    );
    axes.shade(samples, 1 / RATE_HZ);
    axes.grid(range(0, stop_s, 0.2), [], 0.25);
    axes.plot(samples, (at) => at / RATE_HZ, colour, 0.5);
    axes.frame(roundTicks(axes.ylim), unitSymbol(unit));
    if (row === leads.length - 1) axes.xticks(range(0, Math.trunc(stop_s) + 1), (second) => `${second} s`);
  }
  const speed = format(Ecg.SPEED, { value: 10 * CM_PER_S });
  sheet.text(LEFT_CM + BODY_CM, top_cm + 1.05, speed, 7, { bold: true, align: "right" });
}

/**
 * @param {Sheet} sheet
 * @param {number} left_cm
 * @param {number} top_cm
 * @param {Chart["summary"]} summary
 */
export function drawBeat(sheet, left_cm, top_cm, { average_beat: beat, unit }) {
  sheet.text(left_cm, top_cm, Ecg.BEAT, 10, { bold: true });
  if (!beat) return sheet.text(left_cm, top_cm + 0.6, Ecg.NO_BEAT);
  const caption = format(Ecg.ABOUT_BEAT, { beats: beat.beats, width: beat.qrs_width_ms });
  sheet.text(left_cm, top_cm + 0.45, caption, 7.5, { colour: GREY });
  const timeOf = (/** @type {number} */ at) => (1000 * (at - beat.r_index)) / RATE_HZ;
  const box_cm = [left_cm + 1.2, top_cm + 0.7, BEAT_WIDTH_CM, BEAT_HEIGHT_CM];
  const axes = new Axes(sheet, box_cm, [0, beat.samples.length - 1].map(timeOf), limitsOf(beat.samples));
  const [times_ms, levels] = [axes.xlim, axes.ylim].map(roundTicks);
  axes.grid(times_ms, levels, 0.4, "#dddddd");
  axes.plot(beat.samples, timeOf, FETAL, 1);
  axes.frame(levels, unitSymbol(unit));
  axes.xticks(times_ms);
  sheet.text(box_cm[0] + BEAT_WIDTH_CM / 2, axes.y(-Infinity) + 0.66, Ecg.BEAT_AXIS, 7, {
    colour: GREY,
    align: "center",
  });
}
