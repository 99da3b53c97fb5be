/** The monitor's worker: gives the page's orders to Python, one at a time, and saves what Python writes. */

/** @import { Order, Reply, Stamps } from "./messages.js" */

import { callWithBytes, causeOf, startPython } from "./python/python.js";
import { Folders, ROOT, whyNotSaved } from "./storage/folders.js";

const SAVE_EVERY_S = 1;
const MAX_UNSAVED_BYTES = 2 ** 24; // ten minutes of eight leads can wait in memory while room is made

const reply = (/** @type {Reply} */ message) => postMessage(message);

async function start() {
  const python = await startPython({ network: true });
  const folders = new Folders(python);
  const show = (/** @type {string} */ json) => reply({ update: JSON.parse(json) });
  const monitor = python.pyimport("edge.phone.worker.monitor").PhoneMonitor(ROOT, show);
  let [running, saved_s] = [false, 0];
  /** @type {string | undefined} */
  let storage_error;
  /** @type {Promise<void> | undefined} */
  let saving;

  async function save() {
    const before = storage_error;
    storage_error = await folders.save(!running).then(() => undefined, whyNotSaved);
    if (!running && (storage_error || before)) reply({ unsaved: storage_error ?? null });
    folders.refusing = Boolean(storage_error) && folders.unsaved_bytes > MAX_UNSAVED_BYTES;
    saving = undefined;
  }

  async function saveAll() {
    await saving;
    await (saving = save());
  }

  /** @param {Order & Stamps} order */
  async function obey(order) {
    if (order.kind === "deleted") return folders.forget(order.name);
    if (order.kind === "participant") {
      return reply({ refused: monitor.set_participant(order.code, order.week ?? undefined) ?? null });
    }
    const was_running = running;
    const json = JSON.stringify({ ...order, bytes: undefined, storage_error });
    running =
      order.kind === "bytes" ? callWithBytes(python, monitor.obey, json, order.bytes) : monitor.obey(json);
    if (was_running && !running) {
      await saveAll();
      reply({ closed: true });
    } else if (!saving && Math.abs(order.at_s - saved_s) >= SAVE_EVERY_S) {
      [saved_s, saving] = [order.at_s, save()];
    }
  }

  reply({ ready: JSON.parse(monitor.introduction()) });
  return (/** @type {Order & Stamps} */ order) =>
    obey(order).catch(async (error) => {
      await saveAll(); // the files are outside Python's memory, so they outlive it
      throw error;
    });
}

/** @type {Promise<Awaited<ReturnType<typeof start>> | void>} Nothing, once Python has failed. */
let work = start().catch(fail);

/** @param {unknown} error */
function fail(error) {
  console.error(error);
  reply({ failed: causeOf(error) });
}

onmessage = ({ data }) => (work = work.then((obey) => obey?.(data).then(() => obey, fail)));
