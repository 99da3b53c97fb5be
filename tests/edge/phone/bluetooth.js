/**
 * Stands in for `navigator.bluetooth`, with one belt in range. Like the real thing it applies the filters,
 * hides services that were not asked for, and sends nothing before its start command. Writes take a moment.
 * The belt's clock runs on while the link is down, and what it would have sent is lost. But a belt with `restarts`
 * begins the next of those streams at each connection, and has no battery service, as our own firmware.
 */

// eslint-disable-next-line no-unused-vars
function standIn({ name, ble, start, packets, head_start_s, restarts }) {
  const belt = (window.belt = {
    inRange: true,
    silent: false,
    connections: 0,
    sent: 0,
    sent_ms: 0,
    written: [],
  });
  const notify = new EventTarget();
  let [allowed, notifying, streaming, began_ms] = [[], false, false, null];

  function needLink() {
    if (!gatt.connected) throw new DOMException("GATT Server is disconnected.", "NetworkError");
  }

  notify.startNotifications = async () => (needLink(), (notifying = true));
  const write = {
    async writeValueWithResponse(bytes) {
      await Promise.resolve();
      needLink();
      belt.written.push([...bytes]);
      streaming ||= String(bytes) === String(start);
      if (streaming) began_ms ??= performance.now();
    },
  };
  const ecg = {
    uuid: ble.service,
    getCharacteristic: async (uuid) => ({ [ble.write]: write, [ble.notify]: notify })[uuid],
  };
  const level = { readValue: async () => new DataView(Uint8Array.of(73).buffer) };
  const battery = { uuid: "battery_service", getCharacteristic: async () => level };
  const gatt = {
    connected: false,
    async connect() {
      if (!belt.inRange) throw new DOMException("Connection attempt failed.", "NetworkError");
      belt.connections += 1;
      gatt.connected = true;
      return gatt;
    },
    disconnect() {
      const was = gatt.connected;
      gatt.connected = notifying = streaming = false;
      if (was && restarts?.length) [packets, began_ms, belt.sent] = [restarts.shift(), null, 0];
      if (was) device.dispatchEvent(new Event("gattserverdisconnected"));
    },
    getPrimaryServices: async () => (
      needLink(),
      (restarts ? [ecg] : [ecg, battery]).filter(({ uuid }) => allowed.includes(uuid))
    ),
    async getPrimaryService(wanted) {
      const service = (await gatt.getPrimaryServices()).find(({ uuid }) => uuid === wanted);
      if (!service) throw new DOMException("No Services matching UUID found in Device.", "NotFoundError");
      return service;
    },
  };
  const device = Object.assign(new EventTarget(), { name, gatt });
  belt.gatt = gatt;

  function sendDue() {
    const time_s = began_ms === null ? -1 : head_start_s + (performance.now() - began_ms) / 1000;
    for (; packets[belt.sent]?.[0] <= time_s; belt.sent++) {
      if (!notifying || !streaming || belt.silent) continue;
      notify.value = new DataView(
        Uint8Array.from(atob(packets[belt.sent][1]), (byte) => byte.charCodeAt()).buffer,
      );
      notify.dispatchEvent(new Event("characteristicvaluechanged"));
      belt.heard_s = packets[belt.sent][0];
      belt.sent_ms = performance.now();
    }
  }

  async function requestDevice({ filters, optionalServices }) {
    if (belt.refusal) throw new DOMException(...belt.refusal);
    if (!filters.some(({ namePrefix }) => namePrefix && name.startsWith(namePrefix))) {
      throw new DOMException("User cancelled the requestDevice() chooser.", "NotFoundError");
    }
    allowed = optionalServices;
    belt.timer ??= setInterval(sendDue, 30); // only now, so that it runs on any clock that a test has installed
    return device;
  }
  Object.defineProperty(navigator, "bluetooth", { value: { requestDevice } });
}
