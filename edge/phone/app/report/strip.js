/** edge/report/strip.py */

/** @import { Episode } from "../measures/episodes.js" */
/** @import { Chart } from "./chart.js" */
/** @import { Section, Sheet } from "./paper.js" */

import { BODY_CM, FETAL, GREY, INK, LEFT_CM, MATERNAL, NOTICE, UTERINE } from "python/edge/report/paper.js";
import { Listing, Scale } from "python/edge/report/phrases.js";
import {
  BETWEEN_CM,
  BPM_PER_CM,
  HIGH_BPM,
  KEY,
  LABELS_CM,
  LOW_BPM,
  MARKS_CM,
  UTERINE_CM,
  WIDEST_BPM,
} from "python/edge/report/strip.js";
import { ROW_S } from "python/edge/results.js";

import { runs } from "../dsp/arrays.js";
import { fixed, format } from "../format.js";
import { endOf } from "../measures/episodes.js";
import { range, round } from "../numbers.js";
import { Axes } from "./axes.js";
import { between, extremes } from "./chart.js";

const ROOM_BPM = WIDEST_BPM[1] - WIDEST_BPM[0];

/**
 * Whether there is nothing to draw.
 * @param {Chart} chart
 * @param {number[]} span_s
 */
export const isBlank = ({ fetal_bpm, maternal_bpm, uterine }, [start_s, stop_s]) =>
  [fetal_bpm, maternal_bpm].every((bpm) => between(bpm, start_s, stop_s + ROW_S).every(Number.isNaN)) &&
  uterine.subarray(round(start_s), round(stop_s)).every(Number.isNaN);

/**
 * @param {Chart} chart
 * @param {number[]} span_s
 */
function rateRange({ fetal_bpm, maternal_bpm }, [start_s, stop_s]) {
  const both = [fetal_bpm, maternal_bpm].flatMap((bpm) => extremes(between(bpm, start_s, stop_s + ROW_S)));
  const [lowest, highest] = extremes([...both, LOW_BPM + 3, HIGH_BPM - 3]);
  return [
    Math.max(10 * Math.floor((lowest - 3) / 10), Math.min(WIDEST_BPM[0], Math.trunc(lowest) - 1)),
    Math.min(10 * Math.ceil((highest + 3) / 10), Math.max(WIDEST_BPM[1], Math.trunc(highest) + 2)),
  ];
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {number} start_s
 * @param {number} cm_per_min
 */
export function strip(sheet, chart, start_s, cm_per_min, width_cm = BODY_CM) {
  const { clock } = chart;
  const stop_s = start_s + (60 * width_cm) / cm_per_min;
  const [low, high] = rateRange(chart, [start_s, stop_s]);
  const rows = (/** @type {Float32Array} */ values) => between(values, start_s, stop_s + ROW_S);
  const timeOf = (/** @type {number} */ row) => start_s + row * ROW_S;
  const steps = [
    [cm_per_min === 1 ? 30 : 10, 10, 0.25],
    [60, 20, 0.6],
  ];
  return framed(sheet, chart, {
    span_s: [start_s, stop_s],
    width_cm,
    height_cm: Math.min(high - low, ROOM_BPM) / BPM_PER_CM,
    name: high - low > ROOM_BPM ? Scale.SQUEEZED : undefined,
    grids: steps.map(([step_s, step_bpm, width]) => ({
      times_s: clock.ticks_s(start_s, stop_s, step_s),
      step_bpm,
      width,
    })),
    ticks_s: clock.ticks_s(start_s, stop_s, cm_per_min === 1 ? 120 : 60),
    step_s: ROW_S,
    shown: rows(chart.fetal_bpm),
    irregular: rows(chart.irregular),
    draw(axes) {
      axes.plot(rows(chart.baseline_bpm), timeOf, GREY, 0.5, true);
      axes.plot(rows(chart.maternal_bpm), timeOf, MATERNAL, 0.4);
      axes.plot(rows(chart.fetal_bpm), timeOf, FETAL, 0.9);
      markEpisodes(axes, chart.episodes);
      for (const episode of chart.episodes) labelEpisode(sheet, axes, episode);
    },
  });
}

/**
 * @typedef {object} Content
 * @property {number[]} span_s
 * @property {number} width_cm
 * @property {number} height_cm
 * @property {string} [name] Of the scale, if not the usual one.
 * @property {{times_s: number[], step_bpm?: number, width: number}[]} grids
 * @property {number[]} ticks_s
 * @property {number} step_s Of `shown` and `irregular`.
 * @property {ArrayLike<number>} shown NaN where the strip is shaded.
 * @property {ArrayLike<number>} irregular
 * @property {(axes: Axes) => void} draw
 */

/**
 * All that a strip and the overview share: the scale, the grid, the marks and uterine activity.
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {Content} content
 * @returns {Section}
 */
export function framed(sheet, chart, content) {
  const { span_s, width_cm, height_cm, step_s, irregular } = content;
  const [low, high] = rateRange(chart, span_s);
  const levels = (/** @type {number} */ step) => range(step * (Math.floor(low / step) + 1), high, step);
  const ticks_bpm = levels((high - low) / height_cm < 60 ? 20 : 40);
  const widened = low !== LOW_BPM || high !== HIGH_BPM;

  /** @param {number} top_cm */
  function draw(top_cm) {
    const axes = new Axes(sheet, [LEFT_CM, top_cm + MARKS_CM, width_cm, height_cm], span_s, [low, high]);
    const [upper_cm, lower_cm] = [axes.y(high), axes.y(low)];
    axes.shade(content.shown, step_s);
    for (const { times_s, step_bpm, width } of content.grids)
      axes.grid(times_s, step_bpm ? levels(step_bpm) : ticks_bpm, width);
    const uneven = runs(irregular.length, (at) => irregular[at] > 0);
    axes.bars(
      uneven.map((run) => run.map((at) => span_s[0] + at * step_s)),
      lower_cm - 0.015 * height_cm,
      lower_cm,
      NOTICE,
    );
    const name = content.name ?? (widened ? Scale.WIDENED : Scale.USUAL);
    axes.frame(ticks_bpm, name, { colour: widened ? INK : GREY, both_sides: true });
    content.draw(axes);
    for (const { time_s } of chart.movements) {
      if (time_s < span_s[0] || time_s > span_s[1]) continue;
      const x_cm = axes.x(time_s);
      sheet.pdf
        .setFillColor(INK)
        .triangle(x_cm, upper_cm, x_cm - 0.1, upper_cm + 0.2, x_cm + 0.1, upper_cm + 0.2, "F");
    }
    const lowest = chart.has_uterine ? drawUterine(sheet, chart, content, lower_cm + BETWEEN_CM) : axes;
    lowest.xticks(content.ticks_s, (time_s) => chart.clock.label(time_s));
  }
  return {
    height_cm: MARKS_CM + height_cm + (chart.has_uterine ? BETWEEN_CM + UTERINE_CM : 0) + LABELS_CM,
    draw,
  };
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {Content} content
 * @param {number} top_cm
 */
function drawUterine(sheet, { uterine, contractions }, { span_s, width_cm, grids }, top_cm) {
  const axes = new Axes(sheet, [LEFT_CM, top_cm, width_cm, UTERINE_CM], span_s, [-3, 125]);
  const activity = uterine.subarray(round(span_s[0]), round(span_s[1]) + 1);
  axes.shade(activity, 1);
  for (const { times_s, width } of grids) axes.grid(times_s, [], width);
  axes.bars(contractions, axes.y(4), axes.y(-3), UTERINE);
  axes.plot(activity, (second) => round(span_s[0]) + second, UTERINE, 0.7);
  axes.frame([0, 50, 100], "");
  sheet.text(LEFT_CM + 0.1, top_cm + 0.25, Scale.UTERINE, 6.5, { colour: UTERINE });
  return axes;
}

/**
 * @param {Axes} axes
 * @param {Episode[]} episodes
 */
export function markEpisodes(axes, episodes) {
  const top_cm = axes.y(Infinity);
  axes.bars(
    episodes.map((episode) => [episode.start_s, endOf(episode)]),
    top_cm - 0.044,
    top_cm + 0.044,
    INK,
  );
}

/**
 * @param {Sheet} sheet
 * @param {Axes} axes
 * @param {Episode} episode
 */
function labelEpisode(sheet, axes, episode) {
  const { start_s, change_bpm, prolonged, ongoing } = episode;
  const [left_cm, right_cm] = [axes.x(start_s), axes.x(endOf(episode))];
  if (left_cm === right_cm) return;
  const size = (change_bpm > 0 ? "↑" : "↓") + fixed(Math.abs(change_bpm), 0);
  const label = size + (prolonged ? ` ${Listing.PROLONGED}` : "") + (ongoing ? `, ${Listing.ONGOING}` : "");
  sheet.text((left_cm + right_cm) / 2, axes.y(Infinity) - 0.21, label, 6.5, { align: "center" });
}

/**
 * @param {Sheet} sheet
 * @param {number} top_cm
 * @param {Chart} chart
 * @param {number | null} cm_per_min
 */
export function drawKey(sheet, top_cm, chart, cm_per_min) {
  const entries = [
    ...KEY.rates,
    ...(cm_per_min ? KEY.strip : KEY.overview),
    ...(chart.irregular.includes(1) ? KEY.irregular : []),
    ...(chart.has_uterine ? KEY.uterine : []),
  ];
  let left_cm = LEFT_CM;
  for (const [text, colour, width_cm] of /** @type {[string, string, number][]} */ (entries)) {
    sheet.text(left_cm, top_cm, text, 7, { colour });
    left_cm += width_cm;
  }
  if (!cm_per_min) return;
  const scale = format(Scale.SPEED, { cm_per_min, bpm_per_cm: BPM_PER_CM });
  sheet.text(LEFT_CM + BODY_CM, top_cm, scale, 7, { bold: true, align: "right" });
}
