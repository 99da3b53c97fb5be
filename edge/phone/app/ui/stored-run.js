/** The stored runs, through the worker that reads them: the list, the viewer's source, and files to keep. */

/** @import { Ask, RunSource } from "../../../web/page/viewer/source.js" */

import { runSource } from "../../../web/page/viewer/api.js";
import { MISSING } from "../fetching.js";
import { database, earlierRuns } from "../storage/database.js";

const IDLE_MS = 300_000; // then the reader gives its memory back, which a night's run may need
const TYPES = { pdf: "application/pdf", zip: "application/zip" };

/** @type {Worker | undefined} */
let worker;
let idle = 0;
/** @type {Promise<unknown>} A request waits for the one before, which may have been the end of its worker. */
let turn = Promise.resolve();

function dismiss() {
  worker?.terminate();
  worker = undefined;
}

/**
 * @param {{address: string, method: string, body: string}} request
 * @returns {Promise<{status: number, content: Blob} | {failed: string}>}
 */
function send(request) {
  const reader = (worker ??= new Worker("runs-worker.js", { type: "module" }));
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    reader.onerror = () => resolve({ failed: MISSING.slice(0, -1) });
    port1.onmessage = ({ data }) => (port1.close(), resolve(data));
    reader.postMessage(request, [port2]);
  });
}

/**
 * @param {string} address
 * @param {{method: string, body: string}} options
 */
async function request(address, options = { method: "GET", body: "" }) {
  await database(); // which says so if another window holds the runs
  clearTimeout(idle);
  const answer = await send({ address, ...options });
  idle = setTimeout(dismiss, IDLE_MS);
  if ("failed" in answer) {
    dismiss();
    throw new Error(`The run could not be read: ${answer.failed}. It is still saved.`);
  }
  if (answer.status < 300) return answer.content;
  throw new Error(JSON.parse(await answer.content.text()).error, { cause: answer.status });
}

/** @type {typeof request} */
function inTurn(address, options) {
  const answered = turn.then(() => request(address, options));
  turn = answered.catch(() => {});
  return answered;
}

/**
 * Holds back every request until a run that is ending has been saved.
 * @param {Promise<unknown>} saved
 */
export const waitFor = (saved) => void (turn = Promise.all([turn, saved]));

/** @type {Ask} */
export const ask = async (address, options) => new Response(await inTurn(address, options));

/** Newest first. With nothing stored, no Python is started. */
export async function listRuns() {
  await turn;
  const earlier = await earlierRuns();
  const any = await (await database()).getKey("files", IDBKeyRange.lowerBound([]));
  /** @type {{runs: typeof earlier}} */
  const { runs } = any ? await (await ask("api/runs")).json() : { runs: [] };
  const byName = new Map([...runs, ...earlier].map((run) => [run.name, run]));
  return [...byName.values()].sort((one, other) => Date.parse(other.started) - Date.parse(one.started));
}

/**
 * @param {string} name
 * @param {"report.pdf" | "run.zip"} part
 */
export async function fileOf(name, part) {
  const suffix = part === "run.zip" ? "zip" : "pdf";
  const content = await inTurn(`api/runs/${encodeURIComponent(name)}/${part}`);
  return new File([content], `${name}.${suffix}`, { type: TYPES[suffix] });
}

/** @type {File | undefined} A tap allows sharing for a few seconds only, so a slow report waits for the next. */
let unshared;

/** @param {string} name */
async function share(name) {
  const file = unshared?.name === `${name}.pdf` ? unshared : await fileOf(name, "report.pdf");
  unshared = undefined;
  await navigator.share({ files: [file] }).catch((error) => {
    if (error.name === "AbortError") return;
    if (error.name !== "NotAllowedError") throw error;
    unshared = file;
    throw new Error("The report is ready. Tap Share again, or Report to save it.");
  });
}

/**
 * @param {string} name
 * @returns {RunSource}
 */
export function storedRun(name) {
  const can_share = navigator.canShare?.({ files: [new File([], "report.pdf", { type: TYPES.pdf })] });
  return { ...runSource(ask, name), share: can_share ? () => share(name) : undefined };
}
