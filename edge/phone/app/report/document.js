/** edge/report/document.py, at the default paper speed. */

/** @import { Chart } from "./chart.js" */
/** @import { Fonts, Section } from "./paper.js" */
/** @import { PageOf } from "./tables.js" */

import { BESIDE_CM, FIGURES_CM, NARROW_STRIP_CM } from "python/edge/report/document.js";
import { BODY_CM, BOTTOM_CM, GREY, LEFT_CM, NOTICE } from "python/edge/report/paper.js";
import { Absent, Frame, Listing } from "python/edge/report/phrases.js";

import { format } from "../format.js";
import { range } from "../numbers.js";
import { drawBeat, excerpts } from "./ecg.js";
import { overview } from "./overview.js";
import { paginate, Sheet } from "./paper.js";
import { drawKey, isBlank, strip } from "./strip.js";
import * as tables from "./tables.js";
import * as wording from "./wording.js";

/**
 * The PDF.
 * @param {Chart} chart
 * @param {Fonts} fonts
 */
export async function writeReport(chart, fonts) {
  const sheet = new Sheet(fonts);
  const speed = chart.end_s <= (60 * BODY_CM) / 3 ? 3 : 1;
  const strip_s = (60 * BODY_CM) / speed;
  const count = Math.max(1, Math.ceil(chart.end_s / strip_s));
  const drawn = range(0, chart.shown_s ? count * strip_s : 0, strip_s).map((start_s) =>
    isBlank(chart, [start_s, start_s + strip_s]) ? null : strip(sheet, chart, start_s, speed),
  );
  const whole =
    (count > 1 || !drawn.length) && !isBlank(chart, [0, count * strip_s]) ? [overview(sheet, chart)] : [];
  const ecg = await excerpts(sheet, chart);
  const is_narrow = drawn.length && chart.end_s <= (60 * NARROW_STRIP_CM) / speed;
  const [beside] = is_narrow ? await excerpts(sheet, chart, BESIDE_CM) : [];
  if (beside) {
    drawn[0] = together(strip(sheet, chart, 0, speed, NARROW_STRIP_CM), beside);
    ecg.shift();
  }
  const strips = drawn.filter((section) => section !== null);

  /** @param {PageOf} pageOf */
  function laidOut(pageOf) {
    const lists = [...tables.episodes(sheet, chart, pageOf), ...tables.notes(sheet, chart), ...ecg];
    const body =
      count === 1
        ? [...strips, ...lists]
        : [...(chart.shown_s ? tables.hours(sheet, chart, pageOf) : []), ...lists, ...strips];
    return paginate([...opening(sheet, chart), ...whole, ...body]);
  }

  const numbers = new Map(laidOut(() => "").flatMap((page, at) => page.map(([, part]) => [part, at + 1])));
  const pages = laidOut((time_s) => {
    const section = drawn[Math.floor(time_s / strip_s)];
    return section ? String(numbers.get(section)) : Listing.NONE;
  });
  for (const [at, page] of pages.entries()) {
    if (at) sheet.pdf.addPage();
    drawFrame(sheet, chart, at + 1, pages.length);
    for (const [top_cm, section] of page) section.draw(top_cm);
    const has = (/** @type {Section[]} */ sections) => page.some(([, section]) => sections.includes(section));
    if (has(strips) || has(whole)) drawKey(sheet, BOTTOM_CM + 0.25, chart, has(strips) ? speed : null);
  }
  return sheet.pdf.setProperties({ title: Frame.TITLE }).output("blob");
}

/**
 * @param {Section[]} sections
 * @returns {Section}
 */
const together = (...sections) => ({
  height_cm: Math.max(...sections.map((section) => section.height_cm)),
  draw: (top_cm) => sections.forEach((section) => section.draw(top_cm)),
});

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {number} page
 * @param {number} pages
 */
function drawFrame(sheet, { summary, banner }, page, pages) {
  if (banner) sheet.text(LEFT_CM, 1.25, banner, 13, { bold: true, colour: NOTICE });
  else sheet.text(LEFT_CM, 1.25, Frame.TITLE, page === 1 ? 13 : 9, { bold: true });
  const who = wording.who(summary);
  const name = wording.shortened(summary.name, Math.max(20, 60 - who.length));
  const label = [who, name, format(Frame.PAGE, { page, pages })].filter(Boolean).join("  ·  ");
  sheet.text(LEFT_CM + BODY_CM, 1.25, label, label.length < 80 ? 9 : 7, { align: "right" });
  sheet.text(LEFT_CM, BOTTOM_CM + 0.7, Frame.CAUTION, 7.5);
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @returns {Generator<Section>}
 */
function* opening(sheet, chart) {
  const about = wording.about(chart.summary);
  const lines = (/** @type {string} */ words, /** @type {boolean} */ bold) =>
    sheet.wrapped(words, BODY_CM, bold).map((text) => sheet.line([[0, text]], undefined, bold));
  yield { height_cm: 0.6, draw: (top_cm) => sheet.text(LEFT_CM, top_cm + 0.3, about, 8, { colour: GREY }) };
  if (chart.shown_s)
    yield { height_cm: FIGURES_CM, draw: (top_cm) => drawFigures(sheet, chart, top_cm + 0.4) };
  for (const finding of wording.findings(chart)) yield* lines(finding, true);
  yield* lines(wording.remarks(chart), false);
}

/**
 * @param {Sheet} sheet
 * @param {Chart} chart
 * @param {number} top_cm
 */
function drawFigures(sheet, chart, top_cm) {
  for (const [at, { title, rows }] of wording.figures(chart).entries()) {
    const left_cm = LEFT_CM + 8.5 * at;
    sheet.text(left_cm, top_cm, title, 10, { bold: true });
    for (const [row, [name, value]] of rows.entries()) {
      const row_cm = top_cm + 0.55 + 0.48 * row;
      sheet.text(left_cm, row_cm, name, 8.5);
      sheet.text(left_cm + 3.5, row_cm, value, 8.5, { bold: !Object.values(Absent).includes(value) });
    }
  }
  drawBeat(sheet, LEFT_CM + 16.6, top_cm, chart.summary);
}
