/** edge/runs/reader.py: a stored run's tables in memory, a few megabytes for a night, and its signals on request. */

/** @import { RunEvent } from "../../../web/page/feed.js" */
/** @import { Interval } from "../measures/ectopics.js" */
/** @import { Beat, LeadFigures } from "../results.js" */
/** @import { Signal, Summary } from "./store.js" */

import { RATE_HZ } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";
import { ROW_GAP_S } from "python/edge/runs/tables.js";
import { MISSING, STEPS_PER_UV, UNHEARD_FRAMES } from "python/edge/runs/waveform.js";
import { _GAIN as RAW_GAIN } from "python/firmware_bridge/recordings/raw_record.js";

import { runs } from "../dsp/arrays.js";
import { range, round } from "../numbers.js";
import { framesOf, tablesOf, widthOf } from "./store.js";
import { follows, withEveryRate } from "./tables.js";

/**
 * To the places that the run folder's tables keep, so that the phone and Python start from the same numbers.
 * @param {number | null} value
 */
const tabled = (value, places = 2) => (value === null ? NaN : Number(value.toFixed(places)));

/** @typedef {Awaited<ReturnType<typeof openRun>>} SavedRun */

/** @param {Summary} summary */
export async function openRun(summary) {
  /** @type {Record<"fetal" | "maternal" | "irregular" | "uterine", number[]>} */
  const columns = { fetal: [], maternal: [], irregular: [], uterine: [] };
  /** @type {Record<Beat["heart"], {reliable: number[], unreliable: number[]}>} */
  const beats_s = { fetal: { reliable: [], unreliable: [] }, maternal: { reliable: [], unreliable: [] } };
  /** @type {Record<Signal, {number: number, end: number}[]>} Which piece holds which frames. */
  const places = { raw: [], fetal: [] };
  const reasons = /** @type {(string | null)[]} */ ([]);
  const events = /** @type {RunEvent[]} */ ([]);
  const lead_figures = /** @type {LeadFigures[]} */ ([]);
  const intervals = /** @type {Interval[]} */ ([]);
  let [before, follows_gap] = [/** @type {Beat | undefined} */ (undefined), true];

  for await (const piece of withEveryRate(tablesOf(summary))) {
    for (const rate of piece.rates) {
      columns.fetal.push(tabled(rate.fetal_bpm));
      columns.maternal.push(tabled(rate.maternal_bpm));
      columns.irregular.push(Number(Boolean(rate.irregular)));
      reasons.push(rate.reason);
    }
    for (const beat of piece.beats) {
      const time_s = tabled(beat.time_s, 4);
      beats_s[beat.heart][beat.reliable ? "reliable" : "unreliable"].push(time_s);
      if (beat.heart !== "fetal") continue;
      const length_s = before && follows(beat, before) ? tabled(time_s - tabled(before.time_s, 4), 4) : NaN;
      if (length_s < ROW_GAP_S) intervals.push({ time_s, length_s, follows_gap });
      [before, follows_gap] = [beat, !(length_s < ROW_GAP_S)];
    }
    for (const { time_s, activity } of piece.uterine) columns.uterine[round(time_s)] = tabled(activity);
    events.push(...piece.events);
    lead_figures.push(...piece.lead_figures);
    for (const signal of /** @type {const} */ (["raw", "fetal"])) {
      if (piece.ends[signal]) places[signal].push({ number: piece.number, end: piece.ends[signal] });
    }
  }
  events.sort((one, other) => one.time_s - other.time_s);
  return {
    summary,
    // A value for each row of rates. NaN is none.
    fetal_bpm: Float32Array.from(columns.fetal),
    maternal_bpm: Float32Array.from(columns.maternal),
    irregular: Float32Array.from(columns.irregular),
    reasons,
    /** A value for each second. */
    uterine: Float32Array.from(columns.uterine),
    /** The start and stop of each. */
    contractions: events
      .filter(({ kind }) => kind === EventKind.CONTRACTION)
      .map(({ note }) => note.match(/\d+/g)?.map(Number) ?? []),
    beats_s,
    intervals,
    events,
    lead_figures,
    places,
  };
}

/**
 * Each column of some frames, cut to what was saved. NaN is a gap.
 * @param {SavedRun} run
 * @param {Signal} signal
 * @param {number} start
 * @param {number} stop
 * @param {number} gain
 */
async function readFrames({ summary, places }, signal, start, stop, gain) {
  const [pieces, width] = [places[signal], widthOf(summary, signal)];
  const cut = Math.ceil((summary.cut_s ?? Infinity) * (signal === "raw" ? summary.rate_hz : RATE_HZ));
  const count = Math.max(0, Math.min(stop, cut, pieces.at(-1)?.end ?? 0) - start);
  const columns = range(0, width).map(() => new Float64Array(count).fill(NaN));
  if (!count) return columns;
  const [from, to] = [start + 1, start + count].map(
    (index) => pieces.find(({ end }) => end >= index)?.number,
  );
  for await (const { first, values } of framesOf(summary, signal, from, to)) {
    for (
      let at = Math.max(0, start - first) * width;
      at < Math.min(values.length, (start + count - first) * width);
      at++
    ) {
      if (values[at] !== MISSING)
        columns[at % width][first - start + Math.floor(at / width)] = values[at] / gain;
    }
  }
  return columns;
}

/**
 * The leads as they came, from one sample's index to another's.
 * @param {SavedRun} run
 * @param {number} start
 * @param {number} stop
 */
export const readLeads = async (run, start, stop) =>
  (await readFrames(run, "raw", start, stop, RAW_GAIN)).slice(0, -1);

/**
 * The waveforms. `fetal` is NaN where no fetus is heard, so that it cannot be drawn as a flat line.
 * @param {SavedRun} run
 * @param {number} start_s
 * @param {number} stop_s
 */
export async function readTrace(run, start_s, stop_s) {
  const [start, stop] = [Math.max(0, round(start_s * RATE_HZ)), round(stop_s * RATE_HZ)];
  const before = Math.min(start, UNHEARD_FRAMES);
  const [fetal, abdominal] = await readFrames(
    run,
    "fetal",
    start - before,
    stop + UNHEARD_FRAMES,
    STEPS_PER_UV,
  );
  for (const [low, high] of runs(fetal.length, (at) => !fetal[at])) {
    const between_beats =
      !run.summary.exact_zeros && low > 0 && high < fetal.length && high - low < UNHEARD_FRAMES;
    if (!between_beats) fetal.fill(NaN, low, high);
  }
  const wanted = (/** @type {Float64Array} */ samples) => samples.subarray(before, before + stop - start);
  return { time_s: start / RATE_HZ, fetal: wanted(fetal), abdominal: wanted(abdominal) };
}
