/** edge/measures/episodes.py */

import {
  AT_BASELINE_BPM,
  MAX_BRIDGED_S,
  MAX_RETURN_S,
  MIN_CHANGE_BPM,
  MIN_DURATION_S,
  MIN_FALL_S,
  MIN_RISE_FROM_BPM,
  MIN_RISE_S,
  PROLONGED_S,
  REBOUND_S,
} from "python/edge/measures/episodes.js";
import { ROW_S } from "python/edge/results.js";

import { rounded } from "../format.js";
import { argmax } from "../numbers.js";

/** @typedef {ReturnType<typeof excursions>[number]} Episode */

/** @param {Episode} episode */
export const endOf = (episode) => episode.start_s + episode.duration_s;

/**
 * @param {Float32Array} rates_bpm
 * @param {Float32Array} baseline_bpm
 * @param {boolean} provisional
 */
export function findEpisodes(rates_bpm, baseline_bpm, provisional) {
  const falls = excursions(rates_bpm, baseline_bpm, -1, MIN_FALL_S);
  const recoveries_s = falls.filter((fall) => fall.prolonged).map(endOf);
  const first_s = rates_bpm.findIndex(Number.isFinite) * ROW_S;
  const rises = excursions(rates_bpm, baseline_bpm, 1, MIN_RISE_S).filter(
    (rise) =>
      rise.peak_bpm - rise.change_bpm >= MIN_RISE_FROM_BPM &&
      !recoveries_s.some((end_s) => rise.start_s >= end_s && rise.start_s - end_s <= REBOUND_S) &&
      !(provisional && (rise.ongoing || rise.start_s === first_s)),
  );
  return [rises, falls];
}

/**
 * @param {Float32Array} rates_bpm
 * @param {Float32Array} baseline_bpm
 * @param {number} sign
 * @param {number} min_peak_s
 */
function excursions(rates_bpm, baseline_bpm, sign, min_peak_s) {
  const change_bpm = rates_bpm.map((bpm, row) => sign * (bpm - baseline_bpm[row]));
  /** @type {number[][]} */
  const groups = [];
  let [last, back_s] = [-Infinity, 0];
  change_bpm.forEach((change, row) => {
    if (change > AT_BASELINE_BPM) {
      if (back_s > MAX_RETURN_S || (row - last - 1) * ROW_S > MAX_BRIDGED_S) groups.push([]);
      groups[groups.length - 1].push(row);
      [last, back_s] = [row, 0];
    } else if (Number.isFinite(rates_bpm[row])) back_s += ROW_S;
  });
  const last_shown = rates_bpm.findLastIndex(Number.isFinite);
  return groups.flatMap((rows) => {
    const changes = rows.map((row) => change_bpm[row]);
    const peak_s = changes.filter((change) => change >= MIN_CHANGE_BPM).length * ROW_S;
    if (rows.length * ROW_S < MIN_DURATION_S || peak_s < min_peak_s) return [];
    const [peak, end] = [rows[argmax(changes)], rows[rows.length - 1]];
    const duration_s = (end + 1 - rows[0]) * ROW_S;
    return {
      start_s: rows[0] * ROW_S,
      duration_s,
      peak_bpm: rounded(rates_bpm[peak], 1),
      change_bpm: rounded(sign * change_bpm[peak], 1),
      prolonged: sign < 0 && duration_s > PROLONGED_S,
      ongoing: end === last_shown,
    };
  });
}
