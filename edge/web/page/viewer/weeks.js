/** One participant's measures over the weeks of her pregnancy. */

/** @import { VisitRow } from "./source.js" */

import { byId, make } from "../dom.js";
import { bpmRange } from "../scales.js";
import { axis, colour, newPlot, valueAxis } from "./plot.js";

const WEEK_MS = 7 * 24 * 3600_000;
const COLOURS = ["fetal", "lead-2", "ink"];
/** @type {Record<string, Record<string, keyof VisitRow>>} */
const PLOTS = {
  "Heart rate, bpm": { Baseline: "baseline_bpm", Lowest: "lowest_bpm", Last: "last_bpm" },
  "Short-term variation, ms": { "": "stv_ms" },
  "Episodes in a visit": { Accelerations: "accelerations", Decelerations: "decelerations" },
  "Time with a rate, min": { "": "with_rate_min" },
};

/** @type {uPlot[]} */
let plots = [];
let drawn = "";

/**
 * Visits of the same week are spread over it by their dates.
 * @param {VisitRow} visit
 * @param {VisitRow[]} all
 */
function placeOf({ week, started }, all) {
  const times_ms = all.flatMap((one) => (one.week === week && one.started ? Date.parse(one.started) : []));
  const later = started ? (Date.parse(started) - Math.min(...times_ms)) / WEEK_MS : 0;
  return Number(week) + Math.min(later, 6 / 7);
}

/**
 * The first series is dots and the others are ever larger rings, so that equal values all show.
 * @param {string} title
 * @param {Record<string, keyof VisitRow>} series
 * @param {VisitRow[]} visits In the order of their places.
 */
function addPlot(title, series, visits) {
  const keys = Object.keys(series).map((name, at) => {
    const key = make("span", {}, name && ` ${at ? "○" : "●"} ${name}`);
    key.style.color = `var(--${COLOURS[at]})`;
    return key;
  });
  const frame = make("div", { role: "img", ariaLabel: `${title}, by week of pregnancy` });
  byId("visit-plots", HTMLElement).append(make("figure", {}, make("figcaption", {}, title, ...keys), frame));
  const weeks = visits.map((visit) => placeOf(visit, visits));
  const dots = keys.map((_, at) => ({
    stroke: () => colour(COLOURS[at]),
    paths: () => null,
    points: { show: true, size: 6 + 4 * at, fill: () => (at ? "transparent" : colour(COLOURS[at])) },
  }));
  const plot = newPlot(frame, {
    height: 170,
    scales: {
      x: { time: false, range: [weeks[0] - 0.5, Math.max(...weeks) + 0.5] },
      y: { range: (_, low, high) => ("Baseline" in series ? bpmRange(low, high) : [0, 1 + 1.1 * high]) },
    },
    axes: [
      axis({
        size: 28,
        gap: 9,
        incrs: [1, 2, 4, 8, 16],
        values: (_, ticks) => ticks.map((one) => `wk ${one}`),
      }),
      valueAxis({ incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500] }),
    ],
    series: [{}, ...dots],
  });
  const valuesOf = (/** @type {keyof VisitRow} */ key) => visits.map((one) => one[key] ?? null);
  plot.setData(/** @type {uPlot.AlignedData} */ ([weeks, ...Object.values(series).map(valuesOf)]));
  return plot;
}

/** @param {VisitRow[]} visits Her real ones, or none when no participant's page is open. */
export function showWeeks(visits) {
  if (drawn === (drawn = JSON.stringify(visits))) return;
  for (const plot of plots) plot.destroy();
  const placed = visits.filter(({ week }) => week).sort((a, b) => placeOf(a, visits) - placeOf(b, visits));
  const note = `${placed.length} of ${visits.length} visits give a week, and are plotted. No demo or replay is.`;
  byId("visit-plots", HTMLElement).replaceChildren(make("p", { className: "aside" }, note));
  plots = placed.length ? Object.entries(PLOTS).map(([title, series]) => addPlot(title, series, placed)) : [];
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plots.map((one) => one.redraw()));
