/** Runs in the browser's storage: a summary for each, and about one piece for each second. */

/** @import { AverageBeat, Origin, RunEvent } from "../../../web/page/feed.js" */
/** @import { Beat, Rate } from "../results.js" */

import { openDB } from "idb";

const VERSION = 1;
const PIECES_AT_ONCE = 120; // a night's run must never be in memory whole

/**
 * @typedef {object} Summary
 * @property {string} name
 * @property {string} source
 * @property {Origin} [origin]
 * @property {boolean} [exact_zeros] The fetal ECG is zero exactly where no fetus is heard.
 * @property {string} model
 * @property {string} started
 * @property {boolean} complete
 * @property {number} duration_s
 * @property {number} rate_hz
 * @property {string[]} leads
 * @property {string} unit
 * @property {AverageBeat | null} average_beat
 */

/** @typedef {{first: number, values: Int32Array<ArrayBuffer>}} Frames As in a WFDB signal file. */
/** @typedef {{raw: Frames[], fetal: Frames[], beats: Beat[], rates: Rate[], events: RunEvent[]}} Piece */

/** @type {ReturnType<typeof openDB> | undefined} */
let opened;

function database() {
  opened ??= openDB("fecg-edge", VERSION, {
    upgrade(db) {
      db.createObjectStore("runs", { keyPath: "name" });
      db.createObjectStore("pieces");
    },
    terminated: () => (opened = undefined),
  }).catch((error) => {
    opened = undefined;
    throw error.name === "VersionError"
      ? new Error("The runs here were saved by a newer version of this app.")
      : error;
  });
  return opened;
}

/** @param {string} name */
const keysOf = (name, after = -1) => IDBKeyRange.bound([name, after], [name, Infinity], true);

/**
 * Saves all of it or none of it.
 * @param {Summary} summary
 * @param {[number: number, piece: Piece][]} pieces
 */
export async function save(summary, pieces) {
  const change = (await database()).transaction(["runs", "pieces"], "readwrite", { durability: "strict" });
  const puts = pieces.map(([number, piece]) =>
    change.objectStore("pieces").put({ number, ...piece }, [summary.name, number]),
  );
  await Promise.all([change.done, change.objectStore("runs").put(summary), ...puts]);
}

/** @returns {Promise<Summary[]>} Newest first. */
export async function listRuns() {
  const runs = await (await database()).getAll("runs");
  return runs.sort((one, other) => Date.parse(other.started) - Date.parse(one.started));
}

/**
 * @param {string} name
 * @param {number} [most] Gives only about this many, the latest.
 * @returns {AsyncGenerator<Piece>}
 */
export async function* piecesOf(name, most) {
  let after = most ? (await (await database()).count("pieces", keysOf(name))) - most - 1 : -1;
  for (;;) {
    const pieces = await (await database()).getAll("pieces", keysOf(name, after), PIECES_AT_ONCE);
    if (!pieces.length) return;
    yield* pieces;
    after = pieces.at(-1).number;
  }
}

/** @param {string} name */
export async function deleteRun(name) {
  const change = (await database()).transaction(["runs", "pieces"], "readwrite");
  await Promise.all([
    change.done,
    change.objectStore("pieces").delete(keysOf(name)),
    change.objectStore("runs").delete(name),
  ]);
}
