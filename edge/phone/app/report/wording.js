/** edge/report/wording.py */

/** @import { Episode } from "../measures/episodes.js" */
/** @import { Summary } from "../runs/store.js" */
/** @import { Chart } from "./chart.js" */

import { Absent, Finding, Frame, Listing, REASONS, Remark, Row, Value } from "python/edge/report/phrases.js";
import {
  BASELINE_S,
  INTERVALS_S,
  LASTING_S,
  LEARNING_S,
  MAX_CAUSES,
  SHIFT_BPM,
  STV_S,
} from "python/edge/report/wording.js";
import { ROW_S } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";

import { format } from "../format.js";
import { endOf } from "../measures/episodes.js";
import { argmax, round, sum } from "../numbers.js";
import { between, extremes } from "./chart.js";

/** @param {number} seconds */
export function length(seconds) {
  const [minutes, rest] = [Math.floor(round(seconds) / 60), round(seconds) % 60];
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return [minutes && `${minutes} min`, (rest || !minutes) && `${rest} s`].filter(Boolean).join(" ");
}

/** @param {number} seconds */
const someLength = (seconds) => length(Math.max(1, seconds));

/** @param {string} reason */
export const inWords = (reason) => /** @type {Record<string, string>} */ (REASONS)[reason];

/**
 * @param {string} text
 * @param {number} limit
 */
export function shortened(text, limit) {
  const letters = [...text.replace(/[\p{C}\p{Z}]/gu, " ")];
  return (letters.length <= limit ? letters : ["…", ...letters.slice(1 - limit)]).join("");
}

/** @param {Summary} summary */
export const who = ({ participant, pregnancy_week: week }) =>
  [
    participant && format(Frame.PARTICIPANT, { code: shortened(participant, 40) }),
    week && format(Frame.WEEK, { week }),
  ]
    .filter(Boolean)
    .join(", ");

/** @param {Summary} summary */
export function about({ started, duration_s, source, model }) {
  const time = `${started.slice(0, 19).replace("T", " ")} UTC${started.slice(19).replace("+00:00", "")}`;
  const facts = { length: length(duration_s), source: shortened(source, 42), model: shortened(model, 24) };
  return `${format(Frame.STARTED, { time })}   ·   ${format(Frame.ABOUT, facts)}`;
}

/**
 * @param {string} phrase
 * @param {number | null | undefined} value
 * @param {string} absent
 */
const valueOr = (phrase, value, absent, fields = {}) =>
  typeof value === "number" ? format(phrase, { value, ...fields }) : absent;

/**
 * @param {Chart} chart
 * @param {number} needed_s
 */
function whyAbsent({ end_s, shown_s }, needed_s) {
  if (end_s < needed_s + LEARNING_S) return Absent.TOO_SHORT;
  return shown_s < Math.max(needed_s, end_s / 2) ? Absent.TOO_LITTLE : Absent.UNSTEADY;
}

/** @param {Chart} chart */
function traceRows(chart) {
  const { measures, shown_s, end_s } = chart;
  let absent = shown_s && end_s < LASTING_S ? Absent.TOO_SHORT : whyAbsent(chart, BASELINE_S);
  if (shown_s < Math.min(BASELINE_S, end_s / 2)) absent = Absent.TOO_LITTLE;
  const [low, high] = (measures.baseline_range_bpm ?? []).map(round);
  const moved = high > low ? format(Value.BASELINE_RANGE, { low, high }) : "";
  const prolonged = valueOr(
    Value.PROLONGED,
    measures.decelerations?.filter((fall) => fall.prolonged).length || null,
    "",
  );
  const [lowest, highest] = extremes(chart.fetal_bpm);
  return [
    [Row.LOSS, valueOr(Value.LOSS, measures.signal_loss_percent, Absent.TOO_SHORT)],
    [Row.RANGE, format(Value.RANGE, { low: lowest, high: highest })],
    [Row.BASELINE, valueOr(Value.BASELINE, measures.baseline_bpm, absent) + moved],
    [Row.ACCELERATIONS, valueOr(Value.FOUND, measures.accelerations?.length, absent)],
    [Row.DECELERATIONS, valueOr(Value.FOUND, measures.decelerations?.length, absent) + prolonged],
    [Row.MOVEMENTS, String(chart.movements.length)],
    ...(chart.has_uterine ? [[Row.CONTRACTIONS, String(chart.contractions.length)]] : []),
  ];
}

/** @param {Chart} chart */
function variabilityRows(chart) {
  const [{ measures }, absent] = [chart, whyAbsent(chart, INTERVALS_S)];
  return [
    [
      Row.STV,
      valueOr(Value.STV, measures.stv_ms, whyAbsent(chart, STV_S), { minutes: measures.stv_minutes }),
    ],
    [Row.MEAN_RR, valueOr(Value.INTERVAL, measures.mean_rr_ms, absent)],
    [Row.SDNN, valueOr(Value.VARIATION, measures.sdnn_ms, absent)],
    [Row.RMSSD, valueOr(Value.VARIATION, measures.rmssd_ms, absent)],
    [Row.PNN50, valueOr(Value.PERCENT, measures.pnn50_percent, absent)],
    [Row.INTERVALS, format(Value.COUNT, { value: measures.intervals })],
    [Row.ECTOPIC, format(Value.COUNT, { value: measures.ectopic_intervals })],
  ];
}

/**
 * The two tables of figures. A run with no fetal rate has none.
 * @param {Chart} chart
 */
export function figures(chart) {
  if (!chart.shown_s) return [];
  return [
    { title: Row.TRACE, rows: traceRows(chart) },
    { title: Row.VARIABILITY, rows: variabilityRows(chart) },
  ];
}

/**
 * @param {Chart} chart
 * @param {string} phrase
 */
function causesOf({ lost }, phrase) {
  const causes = lost
    .slice(0, MAX_CAUSES)
    .map(({ reason, length_s }) => `${inWords(reason)} ${someLength(length_s)}`);
  return causes.length ? format(phrase, { causes: causes.join(", ") }) : "";
}

/** @param {Chart} chart */
export function findings(chart) {
  const { measures, clock, baseline_bpm } = chart;
  if (!chart.shown_s) return [`${Finding.NO_RATE} ${causesOf(chart, Finding.WHY)}`.trim()];
  const describe = (/** @type {string} */ phrase, /** @type {Episode} */ { duration_s, start_s, peak_bpm }) =>
    format(phrase, { length: length(duration_s), time: clock.label(start_s), peak: peak_bpm });
  const lines = [];
  const prolonged = chart.episodes.filter((fall) => fall.prolonged && !fall.ongoing);
  if (prolonged.length) {
    const longest = prolonged[argmax(prolonged.map((fall) => fall.duration_s))];
    lines.push(describe(prolonged.length > 1 ? Finding.LONGEST_PROLONGED : Finding.PROLONGED, longest));
  }
  for (const episode of chart.episodes.filter(({ ongoing }) => ongoing)) {
    lines.push(describe(episode.change_bpm > 0 ? Finding.STILL_RISEN : Finding.STILL_FALLEN, episode));
  }
  const [low, high] = measures.baseline_range_bpm ?? [0, 0];
  if (high - low >= SHIFT_BPM) {
    const [low_at, high_at] = extremes(baseline_bpm).map((bpm) =>
      clock.label(ROW_S * baseline_bpm.indexOf(bpm)),
    );
    lines.push(format(Finding.SHIFT, { low, low_at, high, high_at }));
  }
  const irregular_s = sum(chart.irregular) * ROW_S;
  if (irregular_s) {
    lines.push(
      format(Finding.IRREGULAR, { length: someLength(irregular_s), shown: someLength(chart.shown_s) }),
    );
  }
  return lines;
}

/** @param {Chart} chart */
export function remarks(chart) {
  const { baseline_bpm, too_short, unassessed_s } = chart.measures;
  const assessed = baseline_bpm !== null;
  const parts = [
    assessed && Remark.EPISODES,
    assessed && too_short && Remark.TOO_SHORT,
    assessed && unassessed_s && format(Remark.UNASSESSED, { length: someLength(unassessed_s) }),
    chart.shown_s
      ? causesOf(chart, Remark.LOSS)
      : chart.maternal_bpm.some(Number.isFinite) && Remark.MOTHER_ONLY,
    chart.uterine.length && !chart.has_uterine && Remark.NO_UTERINE,
    chart.events.some(({ kind }) => kind === EventKind.NOT_SAVING) && Remark.NOT_SAVED,
    !chart.summary.complete && Remark.INCOMPLETE,
  ];
  return parts.filter(Boolean).join(" ");
}

/**
 * @param {Chart} chart
 * @param {Episode} fall
 */
export function aboutFall({ fetal_bpm }, fall) {
  const lost = between(fetal_bpm, endOf(fall), endOf(fall) + LEARNING_S).every(Number.isNaN);
  const end = fall.ongoing ? Listing.ONGOING : lost && Listing.THEN_LOST;
  return [fall.prolonged && Listing.PROLONGED, end].filter(Boolean).join(", ");
}
