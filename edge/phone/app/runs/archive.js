/** A stored run as a zipped run folder, which `fecg analyze`, `report` and `export` open as it is. */

/** @import { Chart } from "../report/chart.js" */
/** @import { Frames } from "./store.js" */

import { Zip, ZipDeflate } from "fflate";
import { RATE_HZ } from "python/edge/results.js";
import {
  BEATS,
  COLUMNS,
  EVENTS,
  FETAL_RECORD,
  FORMAT,
  LEADS,
  NOTES_ESCAPED,
  RATES,
  SUMMARY,
  UTERINE,
  VERSION,
} from "python/edge/runs/layout.js";
import {
  ANNOTATIONS,
  END_OF_ANNOTATIONS,
  EXACT_ZEROS,
  HEADER as FETAL_HEADER,
  MAX_DIFFERENCE,
  MISSING,
  NORMAL_BEAT,
  SIGNAL as FETAL_SIGNAL,
  SKIP,
  STEPS_PER_UV,
  UNSURE_BEAT,
} from "python/edge/runs/waveform.js";
import {
  _GAIN as RAW_GAIN,
  _MARK as RAW_MARK,
  FORMAT_VERSION as RAW_VERSION,
  HEADER_NAME as RAW_HEADER,
  SIGNAL_NAME as RAW_SIGNAL,
} from "python/firmware_bridge/recordings/raw_record.js";

import { round } from "../numbers.js";
import { framesOf, tablesOf } from "./store.js";
import { summaryFigures } from "./summary.js";
import { beatRows, eventRows, leadRows, rateRows, uterineRows } from "./tables.js";

const PADDING_FRAMES = 10_000; // a long gap is written in pieces of this size
const BATCH_BYTES = 2 ** 18; // deflating is slow on small pieces

/**
 * @param {string} file
 * @param {number} gain
 * @param {string} unit
 * @param {string} label
 */
const signalLine = (file, gain, unit, label) => `${file} 32 ${gain}(0)/${unit} 32 0 0 0 0 ${label}\n`;

/**
 * Frames at their own place in time. Phones are little-endian, as the files are.
 * @param {AsyncIterable<Frames>} frames
 * @param {number[]} absent The frame that stands for one that never came.
 */
async function* signalBytes(frames, absent) {
  const width = absent.length;
  let written = 0;
  for await (const { first, values } of frames) {
    while (written < first) {
      const count = Math.min(PADDING_FRAMES, first - written);
      yield Int32Array.from({ length: count * width }, (_, at) => absent[at % width]);
      written += count;
    }
    yield values;
    written += values.length / width;
  }
}

/**
 * The fetal beats in the MIT annotation format.
 * @param {Chart["beats_s"]["fetal"]} beats_s
 */
function annotations({ reliable, unreliable }) {
  const coded = (/** @type {number[]} */ times_s, /** @type {number} */ code) =>
    times_s.map((time_s) => [round(time_s * RATE_HZ), code]);
  const beats = [...coded(reliable, NORMAL_BEAT), ...coded(unreliable, UNSURE_BEAT)].sort(
    (one, other) => one[0] - other[0],
  );
  const words = beats.flatMap(([index, code], at) => {
    const step = index - (beats[at - 1]?.[0] ?? 0);
    return step <= MAX_DIFFERENCE ? (code << 10) | step : [SKIP << 10, step >> 16, step & 0xffff, code << 10];
  });
  return [Uint16Array.from(words), Uint8Array.from(END_OF_ANNOTATIONS)];
}

/** @typedef {string | ArrayBufferView<ArrayBuffer>} Part */

/**
 * @param {Chart} run
 * @returns {Record<string, [start: string, rest?: AsyncIterable<Part> | Part[]]>}
 */
function files(run) {
  const { summary } = run;
  const { leads, unit, rate_hz, exact_zeros } = summary;
  const storage_only = { exact_zeros: undefined, cut_s: undefined, storage_version: undefined };
  const stated = { format: FORMAT, version: VERSION, [NOTES_ESCAPED]: true, ...summary, ...storage_only };
  const heading = (/** @type {string} */ table) =>
    `${/** @type {Record<string, string>} */ (COLUMNS)[table]}\n`;
  return {
    [SUMMARY]: [JSON.stringify({ ...stated, ...(summary.complete ? summaryFigures(run) : {}) }, null, 2)],
    [BEATS]: [heading(BEATS), beatRows(tablesOf(summary))],
    [RATES]: [heading(RATES), rateRows(tablesOf(summary))],
    [EVENTS]: [heading(EVENTS), eventRows(tablesOf(summary))],
    [UTERINE]: [heading(UTERINE), uterineRows(run.uterine)],
    [LEADS]: [heading(LEADS), leadRows(run.lead_figures, leads)],
    [ANNOTATIONS]: ["", annotations(run.beats_s.fetal)],
    [FETAL_HEADER]: [
      `${FETAL_RECORD} 2 ${RATE_HZ}\n` +
        ["fetal", "abdominal"].map((label) => signalLine(FETAL_SIGNAL, STEPS_PER_UV, unit, label)).join("") +
        (exact_zeros ? `${EXACT_ZEROS}\n` : ""),
    ],
    [FETAL_SIGNAL]: ["", signalBytes(framesOf(summary, "fetal"), [MISSING, MISSING])],
    [RAW_HEADER]: [
      `raw ${leads.length + 1} ${rate_hz}\n` +
        leads.map((label) => signalLine(RAW_SIGNAL, RAW_GAIN, unit, label)).join("") +
        `${signalLine(RAW_SIGNAL, 1, "bits", "status")}# ${RAW_MARK}${RAW_VERSION}\n`,
    ],
    [RAW_SIGNAL]: ["", signalBytes(framesOf(summary, "raw"), [...leads.map(() => MISSING), 0])],
  };
}

/** @param {Chart} run */
export async function archive(run) {
  /** @type {Blob[]} Blobs, as the browser may keep those on disk. */
  const zipped = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    zipped.push(new Blob([bytes]));
  });
  for (const [name, [start, rest = []]] of Object.entries(files(run))) {
    const file = new ZipDeflate(`${run.summary.name}/${name}`, { level: 1 });
    zip.add(file);
    /** @type {Part[]} */
    const batch = [start];
    let size = 0;
    const flush = async (/** @type {boolean} */ last) =>
      file.push(new Uint8Array(await new Blob(batch.splice(0)).arrayBuffer()), last);
    for await (const part of rest) {
      batch.push(part);
      size += typeof part === "string" ? part.length : part.byteLength;
      if (size < BATCH_BYTES) continue;
      await flush(false);
      size = 0;
    }
    await flush(true);
  }
  zip.end();
  return new Blob(zipped, { type: "application/zip" });
}
