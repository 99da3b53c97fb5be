/** A belt over Web Bluetooth: chosen once, then kept connected, as firmware_bridge/live/session.py does. */

/** @import { ConnectionRules, Order } from "../messages.js" */

import { sleep, within } from "../waiting.js";

const CONNECT_TIMEOUT_S = 15;
const STOP_S = 1; // for the stop command to leave before the link is cut
const BATTERY_PERIOD_S = 60;
const BATTERY_TIMEOUT_S = 2;
const FLAT_BYTE_VALUES = 5; // a railed signal is spelt with this many, and may truly repeat

class NotABelt extends Error {}

/** Why this browser cannot use a belt at all; null if it can try. */
export function whyNoBluetooth() {
  if (!isSecureContext) return "Bluetooth needs a secure address. Open this page over https.";
  if (!navigator.bluetooth)
    return "This browser has no Bluetooth. Use Chrome on Android. The demo works here.";
  return null;
}

/**
 * Shows the browser's list of belts in range. Call it straight from a tap.
 * @param {ConnectionRules} rules
 */
export async function chooseBelt({ boards }) {
  const why = whyNoBluetooth();
  if (why) throw new Error(why);
  const services = boards.map(({ ble }) => ble.service);
  const filters = boards.flatMap(({ ble }) => [{ namePrefix: ble.name_prefix }, { services: [ble.service] }]);
  try {
    return await navigator.bluetooth.requestDevice({
      filters,
      optionalServices: [...services, "battery_service"],
    });
  } catch (error) {
    throw new Error(whyNotChosen(/** @type {DOMException} */ (error)), { cause: error });
  }
}

/**
 * Chrome reports most of these as NotFoundError, and only the message tells them apart.
 * @param {DOMException} error
 */
function whyNotChosen({ name, message }) {
  if (name === "NotAllowedError" || name === "SecurityError" || /permission|disabled/i.test(message)) {
    return "Bluetooth permission was refused. Allow Nearby devices for this browser and site.";
  }
  if (/adapter/i.test(message)) return "Bluetooth is off or missing. Switch it on and try again.";
  return "No belt was chosen. Switch it on, bring it near and tap Connect.";
}

/**
 * @param {BluetoothRemoteGATTServer} server
 * @param {ConnectionRules} rules
 */
async function identify(server, { boards }) {
  const services = await server.getPrimaryServices().catch((error) => {
    if (error.name === "NotFoundError") return [];
    throw error;
  });
  for (const { ble, ...board } of boards) {
    const service = services.find(({ uuid }) => uuid === ble.service);
    if (!service) continue;
    return {
      ...board,
      write: await service.getCharacteristic(ble.write),
      notify: await service.getCharacteristic(ble.notify),
    };
  }
  throw new NotABelt("That device is not a belt that this app knows. Check its name and its firmware.");
}

/** @param {BluetoothRemoteGATTServer} server */
async function readBattery(server) {
  const service = await server.getPrimaryService("battery_service");
  return (await (await service.getCharacteristic("battery_level")).readValue()).getUint8(0);
}

/**
 * One connection. Returns when it drops or falls silent.
 * @param {BluetoothRemoteGATTServer} server
 * @param {ConnectionRules} rules
 * @param {(order: Order) => void} send
 * @param {() => void} onData
 * @param {AbortSignal} stopped
 * @param {(stop: () => Promise<unknown>) => void} onStarting Is told how to stop the belt's stream.
 */
async function stream(server, rules, send, onData, stopped, onStarting) {
  const patiently = (/** @type {Promise<unknown>} */ work) => within(CONNECT_TIMEOUT_S, work);
  await patiently(server.connect());
  const { protocol, write, notify, ...board } = await within(CONNECT_TIMEOUT_S, identify(server, rules));
  const command = (/** @type {number[]} */ bytes) =>
    patiently(write.writeValueWithResponse(Uint8Array.from(bytes)));
  stopped.throwIfAborted();
  const [{ start, reminder, stop, silence_s }, { first_samples_s, reminder_s }] = [board, rules];
  onStarting(() => command(stop));

  let [quiet_s, limit_s, battery_s, previous] = [0, first_samples_s, 0, ""];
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
    for (; server.connected && !stopped.aborted && quiet_s < limit_s; quiet_s += reminder_s) {
      if (reminder.length && quiet_s > reminder_s) await command(reminder);
      if ((battery_s -= reminder_s) < 0) {
        battery_s = BATTERY_PERIOD_S;
        const percent = await within(BATTERY_TIMEOUT_S, readBattery(server)).catch(() => NaN); // the service is optional
        if (percent <= 100) send({ kind: "battery", percent });
      }
      await sleep(reminder_s);
    }
  } finally {
    notify.removeEventListener("characteristicvaluechanged", onValue);
  }
}

/**
 * Sends the worker the belt's bytes until `stopped`. Throws if the belt never sends any.
 * @param {BluetoothDevice} device
 * @param {ConnectionRules} rules
 * @param {(order: Order) => void} send
 * @param {AbortSignal} stopped
 */
export async function followBelt(device, rules, send, stopped) {
  const server = /** @type {BluetoothRemoteGATTServer} */ (device.gatt);
  let [heard, failures] = [false, 0];
  const onData = () => void ([heard, failures] = [true, 0]);
  device.addEventListener("gattserverdisconnected", () => send({ kind: "lost" }), { signal: stopped });
  /** @type {(() => Promise<unknown>) | undefined} */
  let stopStream;
  // A Movesense sleeps only once it is unsubscribed. An Arduino loses a buffer for each packet that is cut off.
  const hangUp = async () => {
    if (stopStream && server.connected) await within(STOP_S, stopStream()).catch(() => {});
    server.disconnect();
  };
  stopped.addEventListener("abort", hangUp);
  addEventListener("pagehide", hangUp, { signal: stopped });
  while (!stopped.aborted) {
    try {
      await stream(server, rules, send, onData, stopped, (stop) => (stopStream = stop));
    } catch (error) {
      if (error instanceof NotABelt && !heard) throw error;
    }
    if (stopped.aborted) return;
    await hangUp();
    failures += 1;
    if (!heard && failures >= rules.first_attempts) {
      throw new Error("The belt does not answer. Check its battery, and that no other phone is using it.");
    }
    await sleep(rules.back_off_s[Math.min(failures, rules.back_off_s.length) - 1]);
  }
}
