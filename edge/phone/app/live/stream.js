/** firmware_bridge/live/stream.py: packets to blocks, passed on only while the sample rate is believed. */

/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Packet } from "../protocols/packet.js" */

import { MAX_RATE_HZ, MIN_RATE_HZ } from "python/firmware_bridge/blocks.js";
import {
  LONGEST_DOUBT_S,
  PATIENCE_S,
  UNCHECKED_AGAIN_S,
  UNCHECKED_S,
} from "python/firmware_bridge/live/stream.js";

import { FecgError } from "../blocks.js";
import { RateMeter } from "./rate-meter.js";
import { Timeline } from "./timeline.js";

/** @param {Packet} packet */
const shapeOf = (packet) => [packet.samples.length, packet.rate_hz, packet.calibrated].join();

export class Stream {
  #shape;
  #buffered;
  #timeline;
  #meter;
  #confirmed = false;
  #unmeasured = 0;
  /** @type {Block[]} */
  #held = [];
  #held_since_s = 0;

  /**
   * @param {Packet} first
   * @param {number} counter_period
   */
  constructor(first, counter_period) {
    const { rate_hz } = first;
    if (rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ) {
      throw new FecgError(
        `A fetal ECG needs ${MIN_RATE_HZ} to ${MAX_RATE_HZ} samples a second, not this belt's ${rate_hz}.`,
      );
    }
    /** @type {StreamInfo} */
    this.info = {
      rate_hz,
      labels: first.samples.map((_, lead) => `ch${lead + 1}`),
      unit: first.calibrated ? "uV" : "counts",
    };
    this.#shape = shapeOf(first);
    this.#buffered = first.run !== null; // only our own protocol numbers its runs, and its boards buffer
    this.#timeline = new Timeline(rate_hz, counter_period, this.#buffered);
    this.#meter = new RateMeter(rate_hz, this.#buffered);
  }

  reconnected() {
    this.#timeline.reconnected();
    this.#meter = new RateMeter(this.info.rate_hz, this.#buffered);
    this.#held = [];
    this.#unmeasured = 0;
  }

  /**
   * @param {Packet} packet
   * @param {number} now_s
   * @returns {Block[]}
   */
  take(packet, now_s) {
    if (shapeOf(packet) !== this.#shape)
      throw new FecgError("The belt changed its leads or its rate. Connect again.");
    const first_index = this.#timeline.place(packet, now_s);
    if (first_index === null) return [];
    const lead_off = packet.railed.map((railed, lead) =>
      railed.map((off) => off | ((packet.lead_off_mask >> lead) & 1)),
    );
    const block = { first_index, samples: packet.samples, lead_off };
    if (packet.replay) return [block];
    this.#meter.note(this.#timeline.end_index, now_s, !this.#timeline.guessed);
    return this.#release(block, now_s);
  }

  /**
   * @param {Block} block
   * @param {number} now_s
   */
  #release(block, now_s) {
    const [meter, declared_hz] = [this.#meter, this.info.rate_hz];
    if (meter.sure && !meter.doubtful) this.#confirmed = true;
    if (!this.#held.length) this.#held_since_s = now_s;
    this.#held.push(block);
    if (this.#isBelieved(block)) return this.#held.splice(0);
    if (now_s - this.#held_since_s < (meter.doubtful ? PATIENCE_S : LONGEST_DOUBT_S)) return [];
    const measured = meter.doubtful ? `about ${Math.round(meter.measured_hz)}` : "an unsteady number of";
    throw new FecgError(
      `The belt sends ${measured} samples a second, not ${declared_hz}, so every heart rate would be wrong. Restart it.`,
    );
  }

  /** @param {Block} block */
  #isBelieved(block) {
    if (this.#meter.doubtful) return false;
    if (!this.#confirmed) return this.#timeline.end_index < UNCHECKED_S * this.info.rate_hz;
    if (this.#meter.measured) return true;
    this.#unmeasured += block.samples[0].length;
    return this.#unmeasured < UNCHECKED_AGAIN_S * this.info.rate_hz;
  }
}
