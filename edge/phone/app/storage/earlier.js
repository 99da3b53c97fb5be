/**
 * Runs that earlier versions of the app stored as a summary and a piece for each second. Version 1 kept the
 * signals in the pieces, and version 2 in a store of their own. Each becomes a folder when it is first opened.
 */

/** @import { PyodideAPI } from "pyodide" */
/** @import { Folders } from "./folders.js" */

import { callWithBytes } from "../python/python.js";
import { database, deleteEarlier, deleteFolder, keysUnder } from "./database.js";
import { ROOT } from "./folders.js";

const PIECES_AT_ONCE = 300; // a night's run must never be in memory whole

/**
 * @param {string} store
 * @param {string} name
 */
async function* batches(store, name) {
  for (let from = 0; ;) {
    const pieces = await (await database()).getAll(store, keysUnder([name], from), PIECES_AT_ONCE);
    if (!pieces.length) return;
    yield pieces;
    from = pieces.at(-1).number + 1;
  }
}

/**
 * The old pieces are deleted only once the whole folder is saved. Returns whether it was: on a full phone
 * the folder stays in memory, so that the run can still be viewed and downloaded.
 * @param {PyodideAPI} python
 * @param {Folders} folders
 * @param {{name: string}} summary
 */
export async function convert(python, folders, summary) {
  await deleteFolder(summary.name); // what an attempt that was cut off has left
  folders.forget(summary.name);
  const run = python.pyimport("edge.phone.worker.earlier").EarlierRun(ROOT, JSON.stringify(summary));
  let saved = true;
  const save = async (/** @type {boolean} */ finished) =>
    (saved &&= await folders.save(finished).then(
      () => true,
      () => false,
    ));
  try {
    for (const store of ["pieces", "signals"]) {
      for await (const pieces of batches(store, summary.name)) {
        for (const { raw = [], fetal = [], ...tables } of pieces) {
          if (store === "pieces") run.add_tables(JSON.stringify(tables));
          for (const { first, values } of raw) callWithBytes(python, run.add_raw, first, values);
          for (const { first, values } of fetal) callWithBytes(python, run.add_fetal, first, values);
        }
        await save(false);
      }
    }
    run.finish();
  } finally {
    run.destroy();
  }
  await ((await save(true)) ? deleteEarlier : deleteFolder)(summary.name);
  return saved;
}
