/** Numbers as Python prints and rounds them. */

import { round } from "./numbers.js";

/**
 * As `toFixed`, but an exact half goes to the even neighbour.
 * @param {number} value
 * @param {number} places
 */
export function fixed(value, places) {
  const is_half = Math.abs(value * 2 ** (places + 1)) % 2 === 1;
  return (is_half ? round(value * 10 ** places) / 10 ** places : value).toFixed(places);
}

/**
 * @param {number} value
 * @param {number} places
 */
export const rounded = (value, places) => Number(fixed(value, places));

/**
 * `str.format`, for the formats of edge/report/phrases.py.
 * @param {string} phrase
 * @param {Record<string, string | number>} fields
 */
export const format = (phrase, fields) =>
  phrase.replace(/\{(\w+)(?::(?:(,)|(\+?)\.(\d)f))?\}/g, (_, name, grouped, plus, places) => {
    const value = fields[name];
    if (typeof value === "string") return value;
    if (places) return (value >= 0 ? plus : "") + fixed(value, Number(places));
    return grouped ? value.toLocaleString("en") : String(value);
  });
