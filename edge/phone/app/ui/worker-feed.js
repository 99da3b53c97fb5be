/** The live page's feed, from the worker instead of the daemon. */

/** @import { Feed, RunControl, RunEntry, Update } from "../../../web/page/feed.js" */
/** @import { Order, Reply } from "../messages.js" */
/** @import { Summary } from "../runs/store.js" */

import { TICK_S } from "python/edge/daemon/loop.js";

import { addressOf } from "../../../web/page/viewer/viewer.js";
import { deleteRun, listRuns } from "../runs/store.js";
import { download, storedRun } from "./stored-run.js";

/** @implements {Feed} */
export class WorkerFeed {
  silence = "This phone is not keeping up. Close other apps, or reload the page.";
  /** @type {string | null} Replaces the worker's advice while no run is going on. */
  advice = null;
  /** @type {Map<string, string>} The page's own notices, by their cause. */
  notices = new Map();
  /** Called when the worker has ended the run by itself. */
  onEnded = () => {};
  #worker = new Worker("worker.js", { type: "module" });
  /** @type {((update: Update) => void) | null} */
  #listener = null;
  /** @type {string | null} */
  #running = null;

  constructor() {
    this.#worker.onmessage = (/** @type {MessageEvent<Reply>} */ { data }) => {
      if ("ended" in data) return this.onEnded();
      const { status, run } = data.update;
      const active = status.state === "live" || status.state === "no_link";
      this.#running = active && run ? run.name : null;
      if (!active) status.advice = this.advice ?? status.advice;
      status.notices.push(...this.notices.values());
      this.#listener?.(data.update);
    };
    setInterval(() => this.send({ kind: "tick" }), 1000 * TICK_S);
  }

  /** @param {Order} order */
  send(order) {
    const sent_s = performance.now() / 1000;
    this.#worker.postMessage({ ...order, at_s: Date.now() / 1000, sent_s });
    return sent_s;
  }

  /** @param {(update: Update) => void} onUpdate */
  connect(onUpdate) {
    const asked_s = this.send({ kind: "snapshot" });
    this.#listener = (update) => {
      if (update.snapshot && update.sent_s >= asked_s) (this.#listener = onUpdate)(update);
    };
    return () => void (this.#listener = null);
  }

  /** @param {string} note */
  async markMovement(note) {
    this.send({ kind: "movement", note });
  }

  /** @type {RunControl} */
  control = { setParticipant: async (code, week) => void this.send({ kind: "participant", code, week }) };

  async runs() {
    return (await listRuns()).map((run) => ({
      ...run,
      participant: run.participant ?? "",
      week: run.pregnancy_week,
      actions: this.#actionsFor(run),
    }));
  }

  /**
   * @param {Summary} run
   * @returns {RunEntry["actions"]}
   */
  #actionsFor({ name }) {
    const remove = async () => {
      if (name === this.#running) throw new Error("Stop this run before deleting it.");
      if (confirm("Delete this run from the phone? That cannot be undone.")) await deleteRun(name);
    };
    return [
      { label: "View", act: async () => location.assign(addressOf(name)) },
      { label: "Report", act: storedRun(name).report },
      { label: "Download", act: () => download(name) },
      { label: "Delete", act: remove },
    ];
  }
}
