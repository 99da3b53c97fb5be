/** The worker's entry: orders are obeyed one at a time, in the order given. */

import { MODEL_FILE, RUNTIME_FILE } from "python/edge/phone/facts.js";

import { Monitor } from "./daemon/monitor.js";
import { fetchBytes } from "./fetching.js";
import { loadNetwork } from "./models/network.js";

/** @type {ReturnType<typeof loadNetwork> | undefined} */
let network;

async function loadModel() {
  return (network ??= loadNetwork(await fetchBytes(MODEL_FILE), await fetchBytes(RUNTIME_FILE)));
}

const monitor = new Monitor(loadModel, (reply) => postMessage(reply));
// Without storage there is nothing to restore, and a run says for itself that it is not being saved.
let work = monitor.restore().catch(() => {});
onmessage = ({ data }) => (work = work.then(() => monitor.obey(data)).catch(reportError));
