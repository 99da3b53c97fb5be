/** The live page's feed, from the worker instead of the daemon. */

/** @import { Feed, RunControl, RunEntry, Status, Update } from "../../../web/page/feed.js" */
/** @import { ConnectionRules, Order, Reply } from "../messages.js" */

import { saveFile } from "../../../web/page/dom.js";
import { addressOf } from "../../../web/page/viewer/viewer.js";
import { MISSING } from "../fetching.js";
import { deleteEarlier, deleteFolder, interruptedRun } from "../storage/database.js";
import { ask, fileOf, listRuns, storedRun, waitFor } from "./stored-run.js";

const TICK_MS = 250;
const READY = "Put the belt on, switch it on and tap Connect.";
const NO_NEWS = {
  rates: [],
  second_rates: [],
  irregular_s: [],
  uterine: [],
  beats: [],
  traces: [],
  events: [],
};

const NO_RATES = { fetal_bpm: null, maternal_bpm: null, second_bpm: null, last_bpm: null, reason: null };
const NO_SIGNAL = { irregular: false, one_of_two: false, quality: 0, battery_percent: null, contact: [] };
const NO_GUIDE = {
  study: null,
  usable_s: 0,
  unheard_s: 0,
  outside_s: null,
  range_bpm: [],
  last_bpm: [],
  last_ago_s: 0,
};

/**
 * An update that Python did not make. It keeps the run and the study of the one before, if there was one.
 * @param {Status["state"]} state
 * @param {string} advice
 * @param {Update} [before]
 * @returns {Update}
 */
function withoutRate(state, advice, before) {
  const { run = null, guide = NO_GUIDE, status: { time_s = 0, twins_expected = false } = {} } = before ?? {};
  const status = { ...NO_RATES, ...NO_SIGNAL, state, advice, time_s, twins_expected, notices: [] };
  return { ...NO_NEWS, snapshot: false, sent_s: 0, run, status, guide, average_beat: null };
}

/** @implements {Feed} */
export class WorkerFeed {
  silence = "This phone is not keeping up. Close other apps, or reload the page.";
  /** @type {string | null} Replaces the advice while no run is going on. */
  advice = null;
  /** @type {Map<string, string>} The page's own notices, by their cause. */
  notices = new Map();
  /** Called when the worker ends a run, and again when it has saved it or can run no more. */
  onEnded = () => {};
  /** Ends the run, as the Stop button does. */
  finish = async () => {};
  /** @type {ConnectionRules | null} */
  #rules = null;
  /** @type {Worker | undefined} */
  #worker;
  /** @type {((update: Update) => void) | null} */
  #listener = null;
  /** @type {Update | null} What the page is told before the first run, and after Python has failed. */
  #own = withoutRate("idle", "Starting…");
  /** @type {Update | undefined} */
  #latest;
  /** @type {((refused: string | null) => void)[]} */
  #awaited = [];
  /** @type {PromiseWithResolvers<void> | undefined} From a run's start until it has been saved whole. */
  #closed;

  constructor() {
    setInterval(() => this.send({ kind: "tick" }), TICK_MS);
  }

  /** Null unless a run can start now. */
  get rules() {
    return this.#closed ? null : this.#rules;
  }

  /** @param {string} words How far the app has loaded. */
  loading(words) {
    if (!this.#worker) this.#say(withoutRate("idle", words));
  }

  /** Settles when Python is ready, or has failed. */
  async start() {
    this.loading("Starting…");
    const worker = (this.#worker = new Worker("worker.js", { type: "module" }));
    await new Promise((resolve) => {
      worker.onmessage = ({ data }) => resolve(this.#hear(data));
      worker.onerror = ({ message }) => resolve(this.#hear({ failed: message ?? MISSING.slice(0, -1) }));
    });
    // Without storage there is nothing to restore, and a run says for itself that it is not being saved.
    this.#restore().catch(() => {});
  }

  /** After a reload, shows the strip of the run that it cut off. */
  async #restore() {
    const [before, name] = [this.#own, this.#rules && (await interruptedRun())];
    const snapshot = name && (await (await ask(`api/runs/${encodeURIComponent(name)}/interrupted`)).json());
    if (snapshot && this.#own === before) this.#say(snapshot, true);
  }

  /** @param {Reply} reply */
  #hear(reply) {
    if ("update" in reply) this.#show(reply.update);
    else if ("refused" in reply) this.#awaited.shift()?.(reply.refused);
    else if ("unsaved" in reply) {
      if (reply.unsaved)
        this.notices.set("storage", `The end of this run is not saved yet: ${reply.unsaved}.`);
      else this.notices.delete("storage");
    } else if ("ready" in reply) {
      this.#rules = reply.ready.rules;
      this.#say(withoutRate("idle", READY, reply.ready.first));
    } else {
      if ("failed" in reply) this.#fail(reply.failed);
      this.#closed?.resolve();
      this.#closed = undefined;
      this.onEnded();
    }
  }

  /** @param {string} cause */
  #fail(cause) {
    this.#worker?.terminate();
    for (const answer of this.#awaited.splice(0)) answer("The monitor has failed.");
    const words = this.#rules
      ? `The monitor failed: ${cause}. What was recorded until now is kept. Reload the page to go on.`
      : `The monitor could not start: ${cause}.`;
    this.#rules = this.advice = null;
    this.#say(withoutRate("ended", words, this.#latest));
  }

  /** @param {Update} update */
  #say(update, snapshot = false) {
    this.#own = update;
    this.#show({ ...update, ...(snapshot ? {} : NO_NEWS), snapshot, sent_s: performance.now() / 1000 });
  }

  /** @param {Update} update */
  #show(update) {
    const { state, advice, notices } = update.status;
    if (state === "ended" && this.#closed && this.#latest?.status.state !== "ended") {
      waitFor(this.#closed.promise);
      this.onEnded();
    }
    this.#latest = update;
    const words = state === "live" || state === "no_link" ? advice : (this.advice ?? advice);
    const status = { ...update.status, advice: words, notices: [...notices, ...this.notices.values()] };
    this.#listener?.({ ...update, status });
  }

  /** @param {Order} order */
  send(order) {
    if (order.kind === "start") {
      [this.#own, this.#closed] = [null, Promise.withResolvers()];
      this.notices.delete("storage");
    }
    if (order.kind === "stop" && this.#closed) waitFor(this.#closed.promise);
    if (this.#own) this.#say(this.#own, order.kind === "snapshot");
    else this.#worker?.postMessage({ ...order, at_s: Date.now() / 1000, sent_s: performance.now() / 1000 });
  }

  /** @param {(update: Update) => void} onUpdate */
  connect(onUpdate) {
    const asked_s = performance.now() / 1000;
    this.#listener = (update) => {
      if (update.snapshot && update.sent_s >= asked_s) (this.#listener = onUpdate)(update);
    };
    queueMicrotask(() => this.send({ kind: "snapshot" }));
    return () => void (this.#listener = null);
  }

  /** @param {string} note */
  async markMovement(note) {
    this.send({ kind: "movement", note });
  }

  /** @type {RunControl} */
  control = {
    setParticipant: async (code, week) => {
      this.send({ kind: "participant", code, week });
      const refused = this.#own
        ? "No run is going on."
        : await new Promise((done) => this.#awaited.push(done));
      if (refused) throw new Error(refused);
    },
  };

  /** @param {string} name */
  archive = (name) => fileOf(name, "run.zip");

  async runs() {
    return (await listRuns()).map((run) => ({ ...run, actions: this.#actionsFor(run.name) }));
  }

  /**
   * @param {string} name
   * @returns {RunEntry["actions"]}
   */
  #actionsFor(name) {
    const remove = async () => {
      if (this.#closed && name === this.#latest?.run?.name)
        throw new Error("Stop this run before deleting it.");
      if (!confirm("Delete this run from the phone? That cannot be undone.")) return;
      this.send({ kind: "deleted", name });
      await Promise.all([deleteEarlier(name), deleteFolder(name)]);
    };
    return [
      { label: "View", act: async () => location.assign(addressOf(name)) },
      { label: "Report", act: storedRun(name).report },
      { label: "Download", act: async () => saveFile(await this.archive(name), `${name}.zip`) },
      { label: "Delete", act: remove },
    ];
  }
}
