/** A belt over Web Bluetooth: chosen once, then kept connected, as firmware_bridge/live/session.py does. */

/** @import { Order } from "../messages.js" */

import { BOARDS, MOVESENSE_SUBSCRIBE } from "python/edge/phone/facts.js";
import { BATTERY_PERIOD_S, CONNECT_TIMEOUT_S, FLAT_BYTE_VALUES } from "python/firmware_bridge/links/ble.js";
import {
  BACK_OFF_S,
  FIRST_ATTEMPTS,
  FIRST_SAMPLES_S,
  REMINDER_S,
  SILENCE_S,
  STALL_SILENCE_S,
} from "python/firmware_bridge/live/session.js";
import { BATTERY_FULL, START } from "python/firmware_bridge/protocols/fecg.js";
import { UNSUBSCRIBE } from "python/firmware_bridge/protocols/movesense.js";

import { FecgError } from "../blocks.js";
import { sleep, within } from "../waiting.js";

const STOP_S = 1; // for the stop command to leave before the link is cut

/**
 * Our own board buffers through a stall, and stops when the link does. A Movesense has no switch, and sleeps
 * only once it is both unsubscribed and disconnected.
 * @type {Record<string, {start: number[][], reminder?: number[], stop?: number[], silence_s: number}>}
 */
const DRIVERS = {
  fecg: { start: [START], reminder: START, silence_s: STALL_SILENCE_S },
  movesense: { start: [UNSUBSCRIBE, MOVESENSE_SUBSCRIBE], stop: UNSUBSCRIBE, silence_s: SILENCE_S },
};

/** Why this browser cannot use a belt at all; null if it can try. */
export function whyNoBluetooth() {
  if (!isSecureContext) return "Bluetooth needs a secure address. Open this page over https.";
  if (!navigator.bluetooth)
    return "This browser has no Bluetooth. Use Chrome on Android. The demo works here.";
  return null;
}

/** Shows the browser's list of belts in range. Call it straight from a tap. */
export async function chooseBelt() {
  const why = whyNoBluetooth();
  if (why) throw new FecgError(why);
  const services = BOARDS.map(({ ble }) => ble.service);
  const filters = BOARDS.flatMap(({ ble }) => [{ namePrefix: ble.name_prefix }, { services: [ble.service] }]);
  try {
    return await navigator.bluetooth.requestDevice({
      filters,
      optionalServices: [...services, "battery_service"],
    });
  } catch (error) {
    const { name, message } = /** @type {DOMException} */ (error);
    // Chrome reports most of these as NotFoundError, and only the message tells them apart.
    if (name === "NotAllowedError" || name === "SecurityError" || /permission|disabled/i.test(message)) {
      throw new FecgError(
        "Bluetooth permission was refused. Allow Nearby devices for this browser and site.",
      );
    }
    if (/adapter/i.test(message))
      throw new FecgError("Bluetooth is off or missing. Switch it on and try again.");
    throw new FecgError("No belt was chosen. Switch it on, bring it near and tap Connect.");
  }
}

/** @param {BluetoothRemoteGATTServer} server */
async function identify(server) {
  const services = await server.getPrimaryServices().catch((error) => {
    if (error.name === "NotFoundError") return [];
    throw error;
  });
  for (const { protocol, ble } of BOARDS) {
    const service = services.find(({ uuid }) => uuid === ble.service);
    if (!service) continue;
    return {
      protocol,
      write: await service.getCharacteristic(ble.write),
      notify: await service.getCharacteristic(ble.notify),
    };
  }
  throw new FecgError("That device is not a belt that this app knows. Check its name and its firmware.");
}

/** @param {BluetoothRemoteGATTServer} server */
async function readBattery(server) {
  const service = await server.getPrimaryService("battery_service");
  return (await (await service.getCharacteristic("battery_level")).readValue()).getUint8(0);
}

/**
 * One connection. Returns when it drops or falls silent.
 * @param {BluetoothRemoteGATTServer} server
 * @param {(order: Order) => void} send
 * @param {() => void} onData
 * @param {AbortSignal} stopped
 * @param {(stop: () => Promise<unknown>) => void} onStarting Is told how to stop the belt's stream.
 */
async function stream(server, send, onData, stopped, onStarting) {
  const patiently = (/** @type {Promise<unknown>} */ work) => within(CONNECT_TIMEOUT_S, work);
  await patiently(server.connect());
  const { protocol, write, notify } = await within(CONNECT_TIMEOUT_S, identify(server));
  const command = (/** @type {number[]} */ bytes) =>
    patiently(write.writeValueWithResponse(Uint8Array.from(bytes)));
  stopped.throwIfAborted();
  const { start, reminder, stop, silence_s } = DRIVERS[protocol];
  if (stop) onStarting(() => command(stop));

  let [quiet_s, limit_s, battery_s, previous] = [0, FIRST_SAMPLES_S, 0, ""];
  const onValue = () => {
    const { buffer, byteOffset, byteLength } = /** @type {DataView} */ (notify.value);
    const bytes = new Uint8Array(buffer, byteOffset, byteLength).slice();
    // A notification that is delivered twice would spoil each frame that spans several.
    const echo = String(bytes) === previous && new Set(bytes).size > FLAT_BYTE_VALUES;
    previous = String(bytes);
    if (echo || !byteLength) return;
    [quiet_s, limit_s] = [0, silence_s];
    send({ kind: "bytes", bytes });
    onData();
  };
  notify.addEventListener("characteristicvaluechanged", onValue, { signal: stopped });
  try {
    send({ kind: "connected", protocol });
    await patiently(notify.startNotifications()); // before any command, since boards answer at once
    for (const bytes of start) if (!stopped.aborted) await command(bytes);
    // Time is counted in waits, not read from a clock: a page that was frozen has heard no silence.
    for (; server.connected && !stopped.aborted && quiet_s < limit_s; quiet_s += REMINDER_S) {
      if (reminder && quiet_s > REMINDER_S) await command(reminder);
      if ((battery_s -= REMINDER_S) < 0) {
        battery_s = BATTERY_PERIOD_S;
        const percent = await within(SILENCE_S, readBattery(server)).catch(() => NaN); // the service is optional
        if (percent <= BATTERY_FULL) send({ kind: "battery", percent });
      }
      await sleep(REMINDER_S);
    }
  } finally {
    notify.removeEventListener("characteristicvaluechanged", onValue);
  }
}

/**
 * Sends the worker the belt's bytes until `stopped`. Throws if the belt never sends any.
 * @param {BluetoothDevice} device
 * @param {(order: Order) => void} send
 * @param {AbortSignal} stopped
 */
export async function followBelt(device, send, stopped) {
  const server = /** @type {BluetoothRemoteGATTServer} */ (device.gatt);
  let [heard, failures] = [false, 0];
  const onData = () => void ([heard, failures] = [true, 0]);
  device.addEventListener("gattserverdisconnected", () => send({ kind: "lost" }), { signal: stopped });
  /** @type {(() => Promise<unknown>) | undefined} */
  let stopStream;
  stopped.addEventListener("abort", async () => {
    if (stopStream && server.connected) await within(STOP_S, stopStream()).catch(() => {});
    server.disconnect();
  });
  while (!stopped.aborted) {
    try {
      await stream(server, send, onData, stopped, (stop) => (stopStream = stop));
    } catch (error) {
      if (error instanceof FecgError && !heard) throw error;
    }
    if (stopped.aborted) return;
    server.disconnect();
    failures += 1;
    if (!heard && failures >= FIRST_ATTEMPTS) {
      throw new FecgError(
        "The belt does not answer. Check its battery, and that no other phone is using it.",
      );
    }
    await sleep(BACK_OFF_S[Math.min(failures, BACK_OFF_S.length) - 1]);
  }
}
