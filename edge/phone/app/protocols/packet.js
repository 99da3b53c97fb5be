/** firmware_bridge/protocols/packet.py */

/**
 * @typedef {object} Packet
 * @property {Float64Array[]} samples By lead.
 * @property {Uint8Array[]} railed
 * @property {number} rate_hz
 * @property {number} counter
 * @property {boolean} calibrated
 * @property {number} lead_off_mask
 * @property {number | null} run
 * @property {number | null} battery_percent
 * @property {boolean} replay
 * @property {boolean} last
 */

/** @typedef {{counter_period: number, discarded_bytes: number, feed(data: Uint8Array): Packet[]}} Decoder */

/** @type {Record<string, number>} */
const FIELD_BYTES = { B: 1, H: 2, I: 4, "2s": 2 };

/**
 * Reads unsigned little-endian fields by the format of a Python `struct.Struct`. Bytes past the end are zero.
 * @param {{format: string}} layout
 * @param {Uint8Array} bytes
 */
export function unpack(layout, bytes, at = 0) {
  return [...layout.format.matchAll(/\d*[a-z]/gi)].map(([code]) => {
    at += FIELD_BYTES[code];
    return littleEndian(bytes.subarray(at - FIELD_BYTES[code], at));
  });
}

/** @param {ArrayLike<number>} bytes */
export const littleEndian = (bytes) => Array.from(bytes).reduceRight((value, byte) => value * 256 + byte, 0);

/**
 * Python's `%`, whose result is never negative.
 * @param {number} value
 * @param {number} period
 */
export const modulo = (value, period) => ((value % period) + period) % period;
