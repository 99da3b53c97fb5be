/** firmware_bridge/live/timeline.py, for the long counters that both of the app's protocols have. */

/** @import { Packet } from "../protocols/packet.js" */

import {
  COUNTER_SLACK_S,
  DRIFT_SHARE,
  GUESSED_GAP_S,
  LONGEST_STALL_S,
  RECENT_ARRIVALS_S,
  RECENT_PACKETS,
} from "python/firmware_bridge/live/timeline.js";

import { modulo } from "../protocols/packet.js";

/**
 * @param {Packet} one
 * @param {Packet} other
 */
const isSame = (one, other) =>
  one.counter === other.counter && one.run === other.run && String(one.samples) === String(other.samples);

export class Timeline {
  end_index = 0;
  /** Whether the last packet was placed by the clock, and so says nothing about the board's rate. */
  guessed = false;
  #rate_hz;
  #period;
  #buffered;
  #reconnected = false;
  /** @type {Packet[]} */ #recent = [];
  /** @type {{time_s: number, index: number}[]} */ #arrivals = [];

  /**
   * @param {number} rate_hz
   * @param {number} counter_period
   * @param {boolean} buffered Whether samples may arrive as late as the longest stall.
   */
  constructor(rate_hz, counter_period, buffered) {
    this.#buffered = buffered;
    this.#rate_hz = rate_hz;
    this.#period = counter_period;
  }

  reconnected() {
    this.#reconnected = true;
  }

  /**
   * The index of the packet's first sample; null for a repeat or an empty packet.
   * @param {Packet} packet
   * @param {number} now_s
   */
  place(packet, now_s) {
    const count = packet.samples[0].length;
    let gap = this.#countedGap(packet);
    const repeat = gap !== 0 && !this.#reconnected && this.#recent.some((seen) => isSame(seen, packet));
    if (repeat || !count) return null;

    const timed = this.#arrivals.length > 0 && !packet.replay;
    const due = Math.max(
      ...this.#arrivals.map(({ time_s, index }) => index + (now_s - time_s) * this.#rate_hz),
    );
    const spare = timed ? due - this.end_index - count : 0;
    if (timed && gap !== null && this.#isUntrue(gap, (spare - gap) / this.#rate_hz, now_s)) gap = null;
    this.guessed = gap === null;
    gap ??= Math.round(Math.max(spare, GUESSED_GAP_S * this.#rate_hz));

    this.end_index += gap + count;
    this.#reconnected = false;
    this.#recent = [...this.#recent, packet].slice(-RECENT_PACKETS);
    this.#arrivals = this.#arrivals.filter(({ time_s }) => Math.abs(now_s - time_s) <= RECENT_ARRIVALS_S);
    this.#arrivals = [...this.#arrivals, { time_s: now_s, index: this.end_index }].slice(-RECENT_PACKETS);
    return this.end_index - count;
  }

  /**
   * The samples lost before this packet, by the board's account; null if it cannot tell.
   * @param {Packet} packet
   */
  #countedGap(packet) {
    const previous = this.#recent.at(-1);
    if (!previous) return 0;
    if (packet.run !== previous.run || (this.#reconnected && packet.run === null)) return null;
    const gap = modulo(packet.counter - previous.counter - previous.samples[0].length, this.#period);
    return gap > this.#period / 2 ? null : gap;
  }

  /**
   * @param {number} gap
   * @param {number} short_s How much more signal the clock expects than was counted.
   * @param {number} now_s
   */
  #isUntrue(gap, short_s, now_s) {
    const silence_s = now_s - this.#arrivals[this.#arrivals.length - 1].time_s;
    const stall_s = this.#buffered && !this.#reconnected ? LONGEST_STALL_S : 0;
    const slack_s = COUNTER_SLACK_S + stall_s + DRIFT_SHARE * silence_s;
    // Unlike the daemon, a page cannot read a backlog in one piece. So after a freeze an unbroken counter is
    // believed over the clock, or the backlog's first packet would open a gap that never was.
    return (
      (gap > 0 || this.#reconnected) && (short_s < -slack_s || (silence_s > slack_s && short_s > slack_s))
    );
  }
}
