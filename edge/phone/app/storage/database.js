/**
 * The browser's database. In version 3 a run is a folder of files, each kept as pieces under the key
 * [run, file, offset]. The stores of versions 1 and 2 hold a run until it is first opened: see earlier.js.
 */

import { openDB } from "idb";

import { within } from "../waiting.js";

const VERSION = 3;
const OPENING_S = 10; // an update waits, with no error, for as long as a window of the old version is open

/** @type {ReturnType<typeof openDB> | undefined} */
let opened;

export async function database() {
  opened ??= openDB("fecg-edge", VERSION, {
    upgrade(db, from) {
      if (from < 1) {
        db.createObjectStore("runs", { keyPath: "name" });
        db.createObjectStore("pieces");
      }
      if (from < 2) db.createObjectStore("signals");
      db.createObjectStore("files");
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

/**
 * Every key that begins with `start` and goes on with at least `from`. An array sorts after all else.
 * @param {string[]} start
 */
export const keysUnder = (start, from = 0) => IDBKeyRange.bound([...start, from], [...start, []]);

/**
 * @param {string} name
 * @param {string[]} stores
 */
async function deleteFrom(name, stores) {
  const change = (await database()).transaction(stores, "readwrite");
  const remove = (/** @type {string} */ store) =>
    change.objectStore(store).delete(store === "runs" ? name : keysUnder([name]));
  await Promise.all([change.done, ...stores.map(remove)]);
}

export const deleteEarlier = (/** @type {string} */ name) => deleteFrom(name, ["runs", "pieces", "signals"]);
export const deleteFolder = (/** @type {string} */ name) => deleteFrom(name, ["files"]);

/** The summaries of the runs that are not yet folders, as the list of runs shows them. */
export async function earlierRuns() {
  return (await (await database()).getAll("runs")).map((run) => ({
    origin: run.source === "simulation" ? "demo" : null, // the first version gave none
    ...run,
    participant: run.participant ?? "",
    week: run.pregnancy_week ?? null,
  }));
}

/**
 * The name of the latest run, if it was never finished. Names begin with the date and the time.
 * @returns {Promise<string | undefined>}
 */
export async function interruptedRun() {
  const db = await database();
  const last = await db.transaction("files").store.openKeyCursor(null, "prev");
  const [name] = /** @type {string[]} */ (last?.key ?? []);
  const earlier = (await db.getAll("runs")).at(-1);
  if (earlier && !(name > earlier.name)) return earlier.complete ? undefined : earlier.name;
  const pieces = name ? await db.getAll("files", keysUnder([name, "summary.json"])) : [];
  const summary = await new Blob(pieces.map(({ data }) => data)).text();
  return summary && !JSON.parse(summary).complete ? name : undefined;
}
