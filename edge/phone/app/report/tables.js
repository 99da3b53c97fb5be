/** edge/report/tables.py */

/** @import { Episode } from "../measures/episodes.js" */
/** @import { Chart } from "./chart.js" */
/** @import { Cell, Sheet } from "./paper.js" */

import { BODY_CM } from "python/edge/report/paper.js";
import { FALL_COLUMNS, HOUR_COLUMNS, Listing, RISE_COLUMNS, Row } from "python/edge/report/phrases.js";
import { EPISODE_LEFTS_CM, HOUR_LEFTS_CM } from "python/edge/report/tables.js";
import { ROW_S } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";

import { fixed, format } from "../format.js";
import { median, range, round, sum } from "../numbers.js";
import { between, extremes } from "./chart.js";
import { aboutFall, length } from "./wording.js";

/** @typedef {(time_s: number) => string} PageOf */

/**
 * @param {number[]} lefts_cm
 * @param {string[]} texts
 * @returns {Cell[]}
 */
const placed = (lefts_cm, texts, from_cm = 0) => texts.map((text, at) => [from_cm + lefts_cm[at], text]);

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {PageOf} pageOf
 */
export function hours(sheet, chart, pageOf) {
  const heading = sheet.titled(Listing.HOURS, placed(HOUR_LEFTS_CM, HOUR_COLUMNS));
  const starts_s = [...new Set([0, ...chart.clock.ticks_s(0, chart.end_s, 3600)])];
  return starts_s.map((start_s, at) => {
    const cells = hour(chart, start_s, starts_s[at + 1] ?? chart.end_s + ROW_S);
    return sheet.line(
      placed(HOUR_LEFTS_CM, [chart.clock.label(start_s), ...cells, pageOf(start_s)]),
      heading,
    );
  });
}

/**
 * @param {Chart} chart
 * @param {number} start_s
 * @param {number} stop_s
 */
function hour(chart, start_s, stop_s) {
  const isWithin = (/** @type {number} */ time_s) => time_s >= start_s && time_s < stop_s;
  const [rates, levels, irregular] = [chart.fetal_bpm, chart.baseline_bpm, chart.irregular].map((values) =>
    between(values, start_s, stop_s).filter(Number.isFinite),
  );
  const episodes = chart.episodes.filter((episode) => isWithin(episode.start_s));
  const rises = episodes.filter(({ change_bpm }) => change_bpm > 0).length;
  const prolonged = episodes.filter((episode) => episode.prolonged).length;
  const has_uterine = chart.uterine.subarray(round(start_s), round(stop_s)).some(Number.isFinite);
  const given = (/** @type {unknown} */ known, /** @type {string | number} */ cell) =>
    known ? String(cell) : Listing.NONE;
  return [
    format(Listing.SHARE, { value: (100 * rates.length * ROW_S) / (stop_s - start_s) }),
    given(levels.length, fixed(median(levels), 0)),
    ...extremes(rates).map((bpm) => given(rates.length, fixed(bpm, 0))),
    given(levels.length, rises),
    given(
      levels.length,
      episodes.length - rises + (prolonged ? format(Listing.PROLONGED_COUNT, { value: prolonged }) : ""),
    ),
    given(rates.length, length(sum(irregular) * ROW_S)),
    given(
      has_uterine,
      chart.events.filter(({ kind, time_s }) => kind === EventKind.CONTRACTION && isWithin(time_s)).length,
    ),
    String(chart.movements.filter(({ time_s }) => isWithin(time_s)).length),
  ];
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {PageOf} pageOf
 */
export function episodes(sheet, chart, pageOf) {
  const cells = (/** @type {Episode} */ { start_s, change_bpm, peak_bpm, duration_s }) => [
    chart.clock.label(start_s, true),
    format(Listing.SIZE, { change: change_bpm, peak: peak_bpm }).replace("-", "−"),
    length(duration_s),
    pageOf(start_s),
  ];
  const falls = chart.measures.decelerations?.map((fall) => [...cells(fall), aboutFall(chart, fall)]);
  return [
    ...listed(sheet, Row.DECELERATIONS, FALL_COLUMNS, falls ?? [], 2),
    ...listed(sheet, Row.ACCELERATIONS, RISE_COLUMNS, chart.measures.accelerations?.map(cells) ?? [], 3),
  ];
}

/**
 * @param {Sheet} sheet
 * @param {string} title
 * @param {string[]} columns
 * @param {string[][]} entries
 * @param {number} across
 */
function listed(sheet, title, columns, entries, across) {
  const sideBySide = (/** @type {string[][]} */ some) =>
    some.flatMap((cells, place) => placed(EPISODE_LEFTS_CM, cells, (place * BODY_CM) / across));
  const heading = sheet.titled(title, sideBySide(entries.slice(0, across).map(() => columns)));
  return range(0, entries.length, across).map((first) =>
    sheet.line(sideBySide(entries.slice(first, first + across)), heading),
  );
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 */
export function notes(sheet, { movements, clock }) {
  const [heading, indent_cm] = [sheet.titled(Listing.NOTES), 1.7];
  return movements.flatMap(({ time_s, note }) =>
    (note ? sheet.wrapped(note, BODY_CM - indent_cm) : []).map((text, row) =>
      sheet.line(placed([0, indent_cm], [row ? "" : clock.label(time_s, true), text]), heading),
    ),
  );
}
