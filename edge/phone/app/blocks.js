/** As firmware_bridge/blocks.py, but with one array for each lead. */

/**
 * @typedef {object} StreamInfo
 * @property {number} rate_hz
 * @property {string[]} labels
 * @property {"uV" | "counts"} unit
 */

/**
 * @typedef {object} Block
 * @property {number} first_index
 * @property {Float64Array[]} samples NaN marks a missing sample.
 * @property {Uint8Array[]} lead_off
 */

/** @param {Block} block */
export const endIndex = (block) => block.first_index + block.samples[0].length;

/** A fault that the wearer can be told about in the message's words. */
export class FecgError extends Error {}
