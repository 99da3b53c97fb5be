/** firmware_bridge/protocols/fecg.py */

/** @import { Packet } from "./packet.js" */

import crc32 from "crc-32";
import {
  BATTERY_FULL,
  COUNTER_PERIOD,
  CRC_BYTES,
  DATA_HEADER,
  FLAG_LAST,
  FLAG_REPLAY,
  HEADER,
  MAX_FRAME_LEADS,
  MAX_PAYLOAD_BYTES,
  MILLIHERTZ_PER_HZ,
  MISSING,
  PICOVOLTS_PER_UV,
  SAMPLE_BYTES,
  SYNC,
  TYPE_DATA,
  VERSION,
} from "python/firmware_bridge/protocols/fecg.js";
import { FULL_SCALE_24, RAIL_SHARE } from "python/firmware_bridge/protocols/packet.js";

import { FecgError } from "../blocks.js";
import { littleEndian, unpack } from "./packet.js";

const SYNC_WORD = littleEndian(SYNC);

export class FecgDecoder {
  counter_period = COUNTER_PERIOD;
  discarded_bytes = 0;
  #buffer = new Uint8Array();

  /** @param {Uint8Array} data */
  feed(data) {
    const buffer = new Uint8Array(this.#buffer.length + data.length);
    buffer.set(this.#buffer);
    buffer.set(data, this.#buffer.length);
    const packets = [];
    let at = 0;
    while (buffer.length - at >= HEADER.size) {
      const [sync, version, kind, length] = unpack(HEADER, buffer, at);
      const crc_at = at + HEADER.size + length;
      if (sync === SYNC_WORD && length <= MAX_PAYLOAD_BYTES) {
        if (buffer.length < crc_at + CRC_BYTES) break;
        const crc = littleEndian(buffer.subarray(crc_at, crc_at + CRC_BYTES));
        if (crc32.buf(buffer.subarray(at, crc_at)) >>> 0 === crc) {
          if (version !== VERSION) {
            throw new FecgError(
              `The belt speaks version ${version} of its protocol. This app needs updating.`,
            );
          }
          if (kind === TYPE_DATA) packets.push(decodeData(buffer.subarray(at + HEADER.size, crc_at)));
          at = crc_at + CRC_BYTES;
          continue;
        }
      }
      at += 1;
      this.discarded_bytes += 1;
    }
    this.#buffer = buffer.slice(at);
    return packets;
  }
}

/**
 * @param {Uint8Array} payload
 * @returns {Packet}
 */
function decodeData(payload) {
  const body = payload.subarray(DATA_HEADER.size);
  const [index, millihertz, pv_per_count, lead_off_mask, leads, flags, run, battery] = unpack(
    DATA_HEADER,
    payload,
  );
  if (!(leads >= 1 && leads <= MAX_FRAME_LEADS && millihertz) || body.length % (leads * SAMPLE_BYTES)) {
    throw new FecgError("The belt sends frames that break its protocol. Its firmware needs mending.");
  }
  const length = body.length / leads / SAMPLE_BYTES;
  const samples = Array.from({ length: leads }, () => new Float64Array(length));
  const railed = samples.map(() => new Uint8Array(length));
  const scale = pv_per_count || PICOVOLTS_PER_UV;
  for (let sample = 0, at = 0; sample < length; sample++) {
    for (let lead = 0; lead < leads; lead++, at += SAMPLE_BYTES) {
      const count = ((body[at] << 24) | (body[at + 1] << 16) | (body[at + 2] << 8)) >> 8;
      samples[lead][sample] = count === MISSING ? NaN : (count * scale) / PICOVOLTS_PER_UV;
      railed[lead][sample] = Number(count !== MISSING && Math.abs(count) >= RAIL_SHARE * FULL_SCALE_24);
    }
  }
  return {
    samples,
    railed,
    rate_hz: millihertz / MILLIHERTZ_PER_HZ,
    counter: index,
    calibrated: pv_per_count > 0,
    lead_off_mask,
    run,
    battery_percent: battery <= BATTERY_FULL ? battery : null,
    replay: Boolean(flags & FLAG_REPLAY),
    last: Boolean(flags & FLAG_LAST),
  };
}
