/** What the app adds to the live page: Connect, Demo and Stop, and the timing screen. */

/** @import { Order } from "../messages.js" */
/** @import { WorkerFeed } from "./worker-feed.js" */

import { byId, make, messageOf } from "../../../web/page/dom.js";
import { chooseBelt, followBelt, whyNoBluetooth } from "./belt.js";
import { playDemo } from "./demo.js";
import { stayAwake } from "./staying-awake.js";

/** @typedef {(send: (order: Order) => void, stopped: AbortSignal) => Promise<void>} Source */

/** @param {WorkerFeed} feed */
export function addControls(feed) {
  const movement = byId("movement", HTMLButtonElement);
  const connect = make("button", { className: "primary" }, "Connect");
  const demo = make("button", {}, "Demo");
  const stop = make("button", {}, "Stop");
  const timing = make("a", { href: "timing.html" }, "Is this phone fast enough?");

  /** @param {boolean} running */
  function show(running) {
    connect.hidden = demo.hidden = timing.hidden = running;
    movement.hidden = byId("note", HTMLElement).hidden = stop.hidden = !running;
  }

  /**
   * @param {string} name
   * @param {Source} source
   */
  function monitor(name, source) {
    const stopping = new AbortController();
    const { signal } = stopping;
    const send = (/** @type {Order} */ order) => void (signal.aborted || feed.send(order));
    const end = (/** @type {string} */ why) => {
      send({ kind: "stop", why });
      stopping.abort();
    };
    signal.onabort = () => show(false);
    feed.advice = null;
    feed.onEnded = () => stopping.abort();
    stop.onclick = () => end("Monitoring has stopped.");
    show(true);
    addEventListener("beforeunload", (event) => event.preventDefault(), { signal }); // leaving ends the run
    stayAwake(feed.notices, signal);
    navigator.storage?.persist(); // or a phone that runs short of room may clear the runs away
    send({ kind: "start", source: name, demo: source === playDemo });
    source(send, signal).catch((error) => end(messageOf(error)));
  }

  connect.onclick = async () => {
    try {
      const device = await chooseBelt();
      monitor(device.name || "the belt", (send, signal) => followBelt(device, send, signal));
    } catch (error) {
      feed.advice = messageOf(error);
    }
  };
  demo.onclick = () => monitor("simulation", playDemo);
  feed.advice = whyNoBluetooth();
  byId("controls", HTMLElement).append(connect, demo, stop);
  document.querySelector("footer")?.prepend(timing);
  show(false);
}
