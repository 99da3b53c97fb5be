/** The worker that reads stored runs, with a Python of its own, so that a night's report holds up no run. */

/** @import { PyBuffer } from "pyodide/ffi" */

import { fetchBytes } from "./fetching.js";
import { causeOf, install, startPython } from "./python/python.js";
import { earlierRuns } from "./storage/database.js";
import { convert } from "./storage/earlier.js";
import { Folders, ROOT, whyNotSaved } from "./storage/folders.js";

const started = startPython({ network: false }).then((python) => {
  const runs = python.pyimport("edge.phone.worker.stored").StoredRuns(ROOT);
  return { python, runs, folders: new Folders(python) };
});
/** @type {Promise<void> | undefined} */
let reportPackages;
/** The run that was loaded last, and whether it is only in memory. */
let open = { name: "", unsaved: false };

/**
 * A stretch of a run is read as the run was when it was opened, and all else afresh.
 * @param {string} address
 */
async function prepare(address) {
  const { python, folders } = await started;
  const [path, query] = address.split("?");
  const [, , name = "", part] = path.split("/").map(decodeURIComponent);
  if (part === "report.pdf") {
    await (reportPackages ??= fetchBytes("report.zip").then((archive) => install(python, archive)));
  }
  if (name && name === open.name && (query || open.unsaved)) return;
  if (open.unsaved) folders.forget(open.name);
  const earlier = (await earlierRuns()).find((run) => run.name === name);
  open = { name, unsaved: Boolean(earlier && !(await convert(python, folders, earlier))) };
  if (!open.unsaved) await folders.load(name);
}

/**
 * @param {{address: string, method: string, body: string}} request
 * @returns {Promise<{status: number, content: Blob}>}
 */
async function answer({ address, method, body }) {
  await prepare(address);
  const { runs, folders } = await started;
  /** @type {Blob[]} */
  const parts = [];
  const write = (/** @type {PyBuffer} */ bytes) => void parts.push(new Blob([bytes.toJs()]));
  const status = runs.answer(method, address, body, write);
  const error = method !== "GET" && (await folders.save(true).catch(whyNotSaved));
  if (error) return { status: 507, content: new Blob([JSON.stringify({ error: `Not saved: ${error}.` })]) };
  return { status, content: new Blob(status < 300 ? parts : parts.slice(-1)) };
}

/** @type {Promise<unknown>} */
let work = Promise.resolve();
onmessage = ({ data, ports: [port] }) => {
  // The lock keeps two windows from converting or correcting one run at once. Only https pages have locks.
  const alone = () => navigator.locks?.request("fecg-edge runs", () => answer(data)) ?? answer(data);
  work = work.then(alone).then(
    (answered) => port.postMessage(answered),
    (error) => (console.error(error), port.postMessage({ failed: causeOf(error) })),
  );
};
