/** All that the worker does: takes the page's orders and the belt's bytes, and gives the page its updates. */

/** @import { Update } from "../../../web/page/feed.js" */
/** @import { Order, Reply, Stamps } from "../messages.js" */
/** @import { Network } from "../models/network.js" */
/** @import { Decoder } from "../protocols/packet.js" */

import { IDLE_S } from "python/edge/daemon/hearts.js";
import { TICK_S } from "python/edge/daemon/loop.js";
import { MOVESENSE_RATE_HZ } from "python/edge/phone/facts.js";
import { FIRST_SAMPLES_S } from "python/firmware_bridge/live/session.js";

import { messageOf } from "../../../web/page/dom.js";
import { History } from "../../../web/page/history.js";
import { FecgError } from "../blocks.js";
import { Stream } from "../live/stream.js";
import { FecgDecoder } from "../protocols/fecg.js";
import { MovesenseDecoder } from "../protocols/movesense.js";
import { listRuns, tablesOf } from "../runs/store.js";
import { blankStatus } from "./present.js";
import { noNews, Run, stripForPage } from "./run.js";

const RESTORED_S = 20 * 60; // reading a whole night would hold up Connect
const GIVE_UP_S = 30 * 60; // a belt that was put away must not keep the screen and the radio on for ever

/** Ends a run whose belt nobody is wearing. */
class Unworn extends FecgError {}

/**
 * @typedef {object} Session
 * @property {Extract<Order, {kind: "start"}>} order
 * @property {Network} model
 * @property {Decoder} [decoder]
 * @property {number} [connected_s]
 * @property {Stream} [stream]
 * @property {Run} [run]
 * @property {number} [battery_percent]
 */

export class Monitor {
  #loadModel;
  #reply;
  /** @type {Session | null} */
  #session = null;
  #history = new History();
  /** @type {Pick<Update, "run" | "status" | "average_beat">} */
  #now = {
    run: null,
    status: blankStatus("idle", "Put the belt on, switch it on and tap Connect."),
    average_beat: null,
  };
  #ticked_s = 0;

  /**
   * @param {() => Promise<Network>} loadModel
   * @param {(reply: Reply) => void} reply
   */
  constructor(loadModel, reply) {
    this.#loadModel = loadModel;
    this.#reply = reply;
  }

  /** After a reload, shows the strip of the run that it cut off. */
  async restore() {
    const [last] = await listRuns();
    if (!last || last.complete) return;
    for await (const piece of tablesOf(last, RESTORED_S)) {
      this.#history.add({ ...noNews(), ...stripForPage(piece), events: piece.events });
    }
    const advice = "The last run was interrupted. It is saved under Runs and reports.";
    this.#now = {
      run: { ...last, origin: last.origin ?? "live", labels: [] },
      status: blankStatus("ended", advice, last.duration_s),
      average_beat: null,
    };
  }

  /** @param {Order & Stamps} order */
  async obey(order) {
    try {
      await this.#act(order);
      if (order.kind === "bytes" && Math.abs(order.at_s - this.#ticked_s) < TICK_S) return;
      this.#checkSilence(order.at_s);
    } catch (error) {
      await this.#end(
        error instanceof FecgError ? error.message : `The monitor failed: ${messageOf(error)}`,
        order,
        error instanceof Unworn,
      );
      this.#reply({ ended: true });
    }
    this.#publish(order, order.kind === "snapshot" || order.kind === "start");
  }

  /** @param {Order & Stamps} order */
  async #act(order) {
    const session = this.#session;
    if (order.kind === "start") {
      this.#history = new History();
      this.#now = {
        run: null,
        status: blankStatus("idle", `Connecting to ${order.source}…`),
        average_beat: null,
      };
      this.#session = { order, model: await this.#loadModel() };
    } else if (!session) return;
    else if (order.kind === "connected") {
      const movesense = order.protocol === "movesense";
      session.decoder = movesense ? new MovesenseDecoder(MOVESENSE_RATE_HZ) : new FecgDecoder();
      session.connected_s = order.at_s;
      session.stream?.reconnected();
    } else if (order.kind === "bytes") await this.#take(session, order.bytes, order.at_s);
    else if (order.kind === "battery") session.battery_percent = order.percent;
    else if (order.kind === "stop") await this.#end(order.why, order);
    else if (order.kind === "movement") session.run?.markMovement(order.note, order.at_s);
    else if (order.kind === "participant") session.run?.setParticipant(order.code, order.week);
    else if (order.kind === "lost") {
      session.connected_s = undefined;
      if (session.run) session.run.present.link_up = false;
    }
  }

  /**
   * @param {Session} session
   * @param {Uint8Array} bytes
   * @param {number} now_s
   */
  async #take(session, bytes, now_s) {
    const { decoder, order } = session;
    if (!decoder) return;
    for (const packet of decoder.feed(bytes)) {
      session.stream ??= new Stream(packet, decoder.counter_period);
      const origin = order.demo ? "demo" : packet.replay ? "replay" : "live";
      session.run ??= new Run(order.source, origin, session.stream.info, session.model, now_s);
      session.battery_percent = packet.battery_percent ?? session.battery_percent;
      for (const block of session.stream.take(packet, now_s)) await session.run.take(block, now_s);
      if (packet.last) throw new FecgError("The recording has ended.");
    }
  }

  /** @param {number} now_s */
  #checkSilence(now_s) {
    const { run, decoder, connected_s = now_s } = this.#session ?? {};
    if (run && run.present.quiet_s(now_s) > GIVE_UP_S) {
      throw new Unworn(`The belt was silent for ${GIVE_UP_S / 60} minutes, so monitoring has stopped.`);
    }
    if (run && run.idle_s >= IDLE_S) {
      throw new Unworn(
        `No heart was heard for ${IDLE_S / 60} minutes, so the belt seems to be off. Monitoring has stopped.`,
      );
    }
    if (!run && decoder?.discarded_bytes && now_s - connected_s > FIRST_SAMPLES_S) {
      throw new FecgError(
        "Data arrives from this device, but no whole ECG packet. Check its firmware and Bluetooth MTU.",
      );
    }
  }

  /**
   * @param {string} why
   * @param {Stamps} stamps
   */
  async #end(why, stamps, unworn = false) {
    const run = this.#session?.run;
    this.#session = null;
    const saved = await (run?.close(unworn).catch(() => false) ?? true);
    const last = run?.tick(stamps.at_s);
    if (last) this.#history.add(last);
    const status = blankStatus("ended", why, last?.status.time_s);
    if (!saved) status.notices.push("Some of this run could not be saved.");
    this.#now = { run: run?.about ?? null, status, average_beat: null };
    this.#publish(stamps, true);
  }

  /**
   * @param {Stamps} stamps
   * @param {boolean} snapshot
   */
  #publish({ at_s, sent_s }, snapshot) {
    const { run, battery_percent = null } = this.#session ?? {};
    let news = noNews();
    if (run) {
      const { status, average_beat, ...added } = run.tick(at_s);
      this.#now = { run: run.about, status: { ...status, battery_percent }, average_beat };
      this.#history.add((news = added));
    }
    this.#ticked_s = at_s;
    this.#reply({ update: { ...this.#now, ...(snapshot ? this.#history : news), snapshot, sent_s } });
  }
}
