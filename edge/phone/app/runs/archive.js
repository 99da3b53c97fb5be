/** A stored run as a zipped run folder, which `fecg analyze`, `report` and `export` open as it is. */

/** @import { Piece, Summary } from "./store.js" */

import { Zip, ZipDeflate } from "fflate";
import { RATE_HZ } from "python/edge/results.js";
import {
  BEATS,
  COLUMNS,
  EVENTS,
  FETAL_RECORD,
  FORMAT,
  NOTES_ESCAPED,
  RATES,
  SUMMARY,
  VERSION,
} from "python/edge/runs/layout.js";
import {
  EXACT_ZEROS,
  HEADER as FETAL_HEADER,
  MISSING,
  SIGNAL as FETAL_SIGNAL,
  STEPS_PER_UV,
} from "python/edge/runs/waveform.js";
import {
  _GAIN as RAW_GAIN,
  _MARK as RAW_MARK,
  FORMAT_VERSION as RAW_VERSION,
  HEADER_NAME as RAW_HEADER,
  SIGNAL_NAME as RAW_SIGNAL,
} from "python/firmware_bridge/recordings/raw_record.js";

import { beatRows, eventRows, rateRows } from "./tables.js";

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
 * @param {AsyncIterable<Piece>} pieces
 * @param {"raw" | "fetal"} record
 * @param {number[]} absent The frame that stands for one that never came.
 */
async function* signalBytes(pieces, record, absent) {
  const width = absent.length;
  let written = 0;
  for await (const piece of pieces) {
    for (const { first, values } of piece[record]) {
      while (written < first) {
        const count = Math.min(PADDING_FRAMES, first - written);
        yield Int32Array.from({ length: count * width }, (_, at) => absent[at % width]);
        written += count;
      }
      yield values;
      written += values.length / width;
    }
  }
}

/** @typedef {string | Int32Array<ArrayBuffer>} Part */

/**
 * @param {Summary} summary
 * @param {() => AsyncIterable<Piece>} pieces
 * @returns {Record<string, [start: string, rest?: AsyncIterable<Part>]>}
 */
function files({ name, exact_zeros, ...summary }, pieces) {
  const { leads, unit, rate_hz } = summary;
  const heading = (/** @type {string} */ table) =>
    `${/** @type {Record<string, string>} */ (COLUMNS)[table]}\n`;
  return {
    [SUMMARY]: [
      JSON.stringify({ format: FORMAT, version: VERSION, name, ...summary, [NOTES_ESCAPED]: true }, null, 2),
    ],
    [BEATS]: [heading(BEATS), beatRows(pieces())],
    [RATES]: [heading(RATES), rateRows(pieces())],
    [EVENTS]: [heading(EVENTS), eventRows(pieces())],
    [FETAL_HEADER]: [
      `${FETAL_RECORD} 2 ${RATE_HZ}\n` +
        ["fetal", "abdominal"].map((label) => signalLine(FETAL_SIGNAL, STEPS_PER_UV, unit, label)).join("") +
        (exact_zeros ? `${EXACT_ZEROS}\n` : ""),
    ],
    [FETAL_SIGNAL]: ["", signalBytes(pieces(), "fetal", [MISSING, MISSING])],
    [RAW_HEADER]: [
      `raw ${leads.length + 1} ${rate_hz}\n` +
        leads.map((label) => signalLine(RAW_SIGNAL, RAW_GAIN, unit, label)).join("") +
        `${signalLine(RAW_SIGNAL, 1, "bits", "status")}# ${RAW_MARK}${RAW_VERSION}\n`,
    ],
    [RAW_SIGNAL]: ["", signalBytes(pieces(), "raw", [...leads.map(() => MISSING), 0])],
  };
}

/**
 * @param {Summary} summary
 * @param {() => AsyncIterable<Piece>} pieces Reads the run from its start; called once for each file.
 */
export async function archive(summary, pieces) {
  /** @type {Blob[]} Blobs, as the browser may keep those on disk. */
  const zipped = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    zipped.push(new Blob([bytes]));
  });
  for (const [name, [start, rest = []]] of Object.entries(files(summary, pieces))) {
    const file = new ZipDeflate(`${summary.name}/${name}`, { level: 1 });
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
