/** What the app adds to the live page: Connect, Demo and Stop, the choice of lead, and the timing screen. */

/** @import { Order } from "../messages.js" */
/** @import { WorkerFeed } from "./worker-feed.js" */

import { MAX_LEADS } from "python/firmware_bridge/protocols/fecg.js";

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
  const leads = Array.from({ length: MAX_LEADS }, (_, lead) => make("option", {}, String(lead + 1)));
  const lead = make("select", {}, ...leads);
  const timing = make("a", { href: "timing.html" }, "Is this phone fast enough?");
  const settings = make("p", { id: "settings" }, make("label", {}, "Lead to follow ", lead), timing);

  /** @param {boolean} running */
  function show(running) {
    connect.hidden = demo.hidden = settings.hidden = running;
    movement.hidden = byId("note", HTMLElement).hidden = stop.hidden = !running;
  }

  /**
   * @param {string} name
   * @param {number} leadIndex
   * @param {Source} source
   */
  function monitor(name, leadIndex, source) {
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
    send({ kind: "start", source: name, lead: leadIndex, demo: source === playDemo });
    source(send, signal).catch((error) => end(messageOf(error)));
  }

  connect.onclick = async () => {
    try {
      const device = await chooseBelt();
      monitor(device.name || "the belt", lead.selectedIndex, (send, signal) =>
        followBelt(device, send, signal),
      );
    } catch (error) {
      feed.advice = messageOf(error);
    }
  };
  demo.onclick = () => monitor("simulation", 0, playDemo);
  feed.advice = whyNoBluetooth();
  byId("controls", HTMLElement).append(connect, demo, stop);
  document.querySelector("footer")?.prepend(settings);
  show(false);
}
