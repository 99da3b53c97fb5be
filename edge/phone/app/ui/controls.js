/** What the app adds to the live page: Connect, Demo and Stop, the switch for twins, and the timing screen. */

/** @import { Order } from "../messages.js" */
/** @import { WorkerFeed } from "./worker-feed.js" */

import { byId, make, messageOf } from "../../../web/page/dom.js";
import { t } from "../../../web/page/words.js";
import { chooseBelt, followBelt, whyNoBluetooth } from "./belt.js";
import { playDemo } from "./demo.js";
import { stayAwake } from "./staying-awake.js";

const TWINS_KEY = "fecg-twins";

/** @typedef {(send: (order: Order) => void, stopped: AbortSignal) => Promise<void>} Source */

/**
 * Returns the function to call once the feed has started.
 * @param {WorkerFeed} feed
 */
export function addControls(feed) {
  const movement = byId("movement", HTMLButtonElement);
  const connect = make("button", { className: "primary" }, t("Connect"));
  const demo = make("button", {}, t("Demo"));
  const stop = make("button", {}, t("Stop"));
  const twins = make("input", { type: "checkbox" });
  twins.checked = localStorage.getItem(TWINS_KEY) === "true";
  twins.onchange = () => localStorage.setItem(TWINS_KEY, String(twins.checked));
  const twinsLabel = make("label", { id: "twins" }, twins, t("Twins are expected"));
  const timing = make("a", { href: "timing.html" }, "Is this phone fast enough?");

  /** @param {boolean} running */
  function show(running) {
    connect.hidden = demo.hidden = twinsLabel.hidden = timing.hidden = running;
    connect.disabled = demo.disabled = !feed.rules;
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
    feed.onEnded = () => (stopping.abort(), show(false));
    stop.onclick = feed.finish = async () => end("Monitoring has stopped.");
    show(true);
    addEventListener("beforeunload", (event) => event.preventDefault(), { signal }); // leaving ends the run
    stayAwake(feed.notices, signal);
    navigator.storage?.persist(); // or a phone that runs short of room may clear the runs away
    send({ kind: "start", source: name, demo: source === playDemo, twins: twins.checked });
    source(send, signal).catch((error) => end(messageOf(error)));
  }

  connect.onclick = async () => {
    const { rules } = feed;
    if (!rules) return;
    try {
      const device = await chooseBelt(rules);
      monitor(device.name || "the belt", (send, signal) => followBelt(device, rules, send, signal));
    } catch (error) {
      feed.advice = messageOf(error);
    }
  };
  demo.onclick = () => monitor("simulation", playDemo);
  byId("controls", HTMLElement).append(connect, demo, stop, twinsLabel);
  document.querySelector("footer")?.prepend(timing);
  show(false);
  return () => {
    if (feed.rules) feed.advice = whyNoBluetooth();
    show(false);
  };
}
