/**
 * Runs in the browser's storage: a summary for each, and about one piece for each second.
 *
 * Version 2 keeps a piece's signals in a store of their own, so that a night's tables can be read without them.
 * A run from version 1 stays as it was saved, with its signals in its pieces.
 */

/** @import { AverageBeat, Origin, RunEvent } from "../../../web/page/feed.js" */
/** @import { Beat, LeadFigures, Rate, UterineActivity } from "../results.js" */

import { openDB } from "idb";
import { RATE_HZ } from "python/edge/results.js";

import { within } from "../waiting.js";

const VERSION = 2;
const PIECES_AT_ONCE = 120; // a night's run must never be in memory whole
const OPENING_S = 10; // an update waits, with no error, for as long as a window of the old version is open

/**
 * @typedef {object} Summary As summary.json, but for the name and the last three.
 * @property {string} name
 * @property {string} source
 * @property {Origin | null} origin
 * @property {string} model
 * @property {string} [model_sha256]
 * @property {string} started
 * @property {boolean} complete
 * @property {number} duration_s
 * @property {number} rate_hz
 * @property {string[]} leads
 * @property {string} unit
 * @property {AverageBeat | null} average_beat
 * @property {string | null} [participant]
 * @property {number | null} [pregnancy_week]
 * @property {boolean} [exact_zeros] The fetal ECG is zero exactly where no fetus is heard.
 * @property {number} [cut_s] Nobody wore the belt from this time on, and nothing after it is read.
 * @property {number} [storage_version] Absent in version 1.
 */

/** @typedef {{first: number, values: Int32Array<ArrayBuffer>}} Frames As in a WFDB signal file. */
/** @typedef {"raw" | "fetal"} Signal */
/**
 * @typedef {object} Tables
 * @property {Beat[]} beats
 * @property {Rate[]} rates
 * @property {RunEvent[]} events
 * @property {UterineActivity[]} uterine
 * @property {LeadFigures[]} lead_figures
 */
/** @typedef {Tables & Record<Signal, Frames[]>} Piece */

/** @type {ReturnType<typeof openDB> | undefined} */
let opened;

async function database() {
  opened ??= openDB("fecg-edge", VERSION, {
    upgrade(db, from) {
      if (from < 1) {
        db.createObjectStore("runs", { keyPath: "name" });
        db.createObjectStore("pieces");
      }
      db.createObjectStore("signals");
    },
    terminated: () => (opened = undefined),
  }).catch((error) => {
    opened = undefined;
    throw error.name === "VersionError"
      ? new Error("The runs here were saved by a newer version of this app.")
      : error;
  });
  return within(OPENING_S, opened, "The runs are held by another window of this app. Close it.");
}

/** @param {string} name */
const keysOf = (name, after = -1, last = Infinity) => IDBKeyRange.bound([name, after], [name, last], true);

/**
 * How many values a frame has.
 * @param {Summary} summary
 * @param {Signal} signal
 */
export const widthOf = (summary, signal) => (signal === "raw" ? summary.leads.length + 1 : 2);

/**
 * The index after a piece's last frame of each signal; 0 if it has none.
 * @param {Summary} summary
 * @param {Record<Signal, Frames[]>} piece
 */
function endsOf(summary, piece) {
  const endOf = (/** @type {Signal} */ signal) => {
    const last = piece[signal].at(-1);
    return last ? last.first + last.values.length / widthOf(summary, signal) : 0;
  };
  return { raw: endOf("raw"), fetal: endOf("fetal") };
}

/**
 * Saves all of it or none of it.
 * @param {Summary} summary
 * @param {[number: number, piece: Piece][]} pieces
 */
export async function save(summary, pieces) {
  const change = (await database()).transaction(["runs", "pieces", "signals"], "readwrite", {
    durability: "strict",
  });
  const puts = pieces.flatMap(([number, { raw, fetal, ...tables }]) => [
    change
      .objectStore("pieces")
      .put({ number, ends: endsOf(summary, { raw, fetal }), ...tables }, [summary.name, number]),
    change.objectStore("signals").put({ number, raw, fetal }, [summary.name, number]),
  ]);
  await Promise.all([
    change.done,
    change.objectStore("runs").put({ ...summary, storage_version: VERSION }),
    ...puts,
  ]);
}

/** @returns {Promise<Summary[]>} Newest first. */
export async function listRuns() {
  const runs = await (await database()).getAll("runs");
  return runs
    .map((run) => ({ origin: run.source === "simulation" ? "demo" : null, ...run })) // the first release gave none
    .sort((one, other) => Date.parse(other.started) - Date.parse(one.started));
}

/**
 * @param {string} store
 * @param {string} name
 * @param {number} after
 */
async function* read(store, name, after, last = Infinity) {
  while (after < last) {
    const pieces = await (await database()).getAll(store, keysOf(name, after, last), PIECES_AT_ONCE);
    yield* pieces;
    after = pieces.at(-1)?.number ?? last;
  }
}

/**
 * Each piece's tables, its number and where its signals end.
 * @param {Summary} summary
 * @param {number} [most] Gives only about this many, the latest.
 * @returns {AsyncGenerator<Tables & {number: number, ends: Record<Signal, number>}>}
 */
export async function* tablesOf(summary, most) {
  const { name, cut_s = Infinity } = summary;
  const after = most ? (await (await database()).count("pieces", keysOf(name))) - most - 1 : -1;
  for await (const piece of read("pieces", name, after)) {
    const rows = (/** @type {keyof Tables} */ table) =>
      (piece[table] ?? []).filter((/** @type {{time_s: number}} */ row) => row.time_s < cut_s);
    yield {
      number: piece.number,
      ends: piece.ends ?? endsOf(summary, piece),
      beats: rows("beats"),
      rates: rows("rates"),
      events: rows("events"),
      uterine: rows("uterine"),
      lead_figures: rows("lead_figures"),
    };
  }
}

/**
 * @param {Summary} summary
 * @param {Signal} signal
 * @param {number} from The number of the first piece.
 * @param {number} to And of the last.
 * @returns {AsyncGenerator<Frames>}
 */
export async function* framesOf(summary, signal, from = 0, to = Infinity) {
  const { name, storage_version, cut_s = Infinity, rate_hz } = summary;
  const end = Math.ceil(cut_s * (signal === "raw" ? rate_hz : RATE_HZ));
  for await (const piece of read(storage_version ? "signals" : "pieces", name, from - 1, to)) {
    for (const { first, values } of piece[signal]) {
      if (first >= end) return;
      yield { first, values: values.subarray(0, (end - first) * widthOf(summary, signal)) };
    }
  }
}

/** @param {string} name */
export async function deleteRun(name) {
  const change = (await database()).transaction(["runs", "pieces", "signals"], "readwrite");
  await Promise.all([
    change.done,
    change.objectStore("pieces").delete(keysOf(name)),
    change.objectStore("signals").delete(keysOf(name)),
    change.objectStore("runs").delete(name),
  ]);
}
