/** The demo: a simulated belt's bytes, sent at the pace of life. */

/** @import { Order } from "../messages.js" */

import { fetchBytes } from "../fetching.js";
import { sleep } from "../waiting.js";

const PACE_S = 0.1;
const DURATION_S = 200; // as edge/phone/demo.py makes it

/**
 * @param {(order: Order) => void} send
 * @param {AbortSignal} stopped
 */
export async function playDemo(send, stopped) {
  const bytes = await fetchBytes("demo.bin");
  const began_ms = performance.now();
  send({ kind: "connected", protocol: "fecg" });
  for (let sent = 0; sent < bytes.length && !stopped.aborted; await sleep(PACE_S)) {
    const due = Math.floor(((performance.now() - began_ms) / 1000 / DURATION_S) * bytes.length);
    send({ kind: "bytes", bytes: bytes.slice(sent, due) });
    sent = due;
  }
}
