/** firmware_bridge/protocols/movesense.py */

/** @import { Packet } from "./packet.js" */

import {
  COUNTER_PERIOD,
  FULL_SCALE_UV,
  HEADER,
  PACKET_BYTES,
  PACKET_SAMPLES,
  REFERENCE,
  REPLY_BYTES,
  STAMP_JITTER_SAMPLES,
  STAMP_PERIOD_MS,
  STATUS_BAD_RATE,
  STATUS_FIRST_ERROR,
  STATUS_NOT_FOUND,
  TYPE_DATA,
  TYPE_REPLY,
  UV_PER_COUNT,
} from "python/firmware_bridge/protocols/movesense.js";
import { RAIL_SHARE } from "python/firmware_bridge/protocols/packet.js";

import { FecgError } from "../blocks.js";
import { round } from "../numbers.js";
import { littleEndian, modulo, unpack } from "./packet.js";

export class MovesenseDecoder {
  counter_period = COUNTER_PERIOD;
  discarded_bytes = 0;
  #rate_hz;
  /** @type {number | null} */
  #stamp_ms = null;
  #counter = 0;

  /** @param {number} rate_hz */
  constructor(rate_hz) {
    this.#rate_hz = rate_hz;
  }

  /**
   * @param {Uint8Array} data One whole notification.
   * @returns {Packet[]}
   */
  feed(data) {
    const [kind, reference, stamp_ms] = unpack(HEADER, data);
    if (data.length === REPLY_BYTES && kind === TYPE_REPLY && reference === REFERENCE) {
      this.#checkStatus(littleEndian(data.subarray(2)));
      return [];
    }
    if (data.length !== PACKET_BYTES || kind !== TYPE_DATA || reference !== REFERENCE) {
      this.discarded_bytes += data.length;
      return [];
    }
    if (this.#stamp_ms !== null) {
      this.#counter = modulo(this.#counter + this.#samplesIn(stamp_ms - this.#stamp_ms), COUNTER_PERIOD);
    }
    this.#stamp_ms = stamp_ms;
    const view = new DataView(data.buffer, data.byteOffset + HEADER.size);
    const samples = Float64Array.from(
      { length: PACKET_SAMPLES },
      (_, at) => view.getInt32(4 * at, true) * UV_PER_COUNT,
    );
    const railed = Uint8Array.from(samples, (value) => Number(Math.abs(value) >= RAIL_SHARE * FULL_SCALE_UV));
    const unsaid = {
      calibrated: true,
      lead_off_mask: 0,
      run: null,
      battery_percent: null,
      replay: false,
      last: false,
    };
    return [
      { samples: [samples], railed: [railed], rate_hz: this.#rate_hz, counter: this.#counter, ...unsaid },
    ];
  }

  /** @param {number} step_ms */
  #samplesIn(step_ms) {
    const half = STAMP_PERIOD_MS / 2;
    const samples = round(((modulo(step_ms + half, STAMP_PERIOD_MS) - half) * this.#rate_hz) / 1000);
    if (samples > 0 && samples < PACKET_SAMPLES) return PACKET_SAMPLES;
    const whole_packets = round(samples / PACKET_SAMPLES) * PACKET_SAMPLES;
    return Math.abs(samples - whole_packets) <= STAMP_JITTER_SAMPLES ? whole_packets : samples;
  }

  /** @param {number} status */
  #checkStatus(status) {
    // Replies come in any order, and this may be a late one to the opening UNSUBSCRIBE.
    if (status === STATUS_NOT_FOUND || this.#stamp_ms !== null) return;
    if (status === STATUS_BAD_RATE) {
      throw new FecgError(`The sensor does not offer ${this.#rate_hz} Hz. Its firmware needs updating.`);
    }
    if (status >= STATUS_FIRST_ERROR) {
      throw new FecgError(
        `The sensor refused to send ECG (status ${status}). Close other apps that use it, or take its battery out for a moment.`,
      );
    }
  }
}
