/** edge/engine/tracking/pattern.py */

/** @import { RPeak } from "../beats.js" */

import {
  BEAT_LAGS,
  BUMP,
  CYCLES,
  DROPPED,
  EXCESS,
  PRIOR_RANGE,
  GRID,
  MANY_PAUSES,
  MIN_CORRELATION,
  MIN_PATTERN_BEATS,
  PATTERN_CELLS,
  PATTERN_ODDS,
  PAUSE_CONFIDENCE,
  PAUSE_ODDS,
  PERIOD_LAGS,
} from "python/edge/engine/tracking/pattern.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { middle, TINY } from "../../dsp/arrays.js";
import { argmax, correlate, diff, dot, fill, largest, mean, range, round, slide } from "../../numbers.js";

/**
 * @param {RPeak[]} settled
 * @param {number} end
 */
export function findPattern(settled, end) {
  if (settled.length < MIN_PATTERN_BEATS) return null;
  const last = round(settled[settled.length - 1].position) + GRID * BUMP.length;
  const cells = settled.map((peak) => PATTERN_CELLS - round((last - peak.position) / GRID));
  const beats = new Float64Array(PATTERN_CELLS);
  for (const [number, cell] of cells.entries()) if (cell >= 0) beats[cell] = settled[number].confidence;
  const train = correlate(beats, BUMP).subarray(Math.max(0, cells[0] - BUMP.length));
  const level = mean(train);
  const centred = train.map((value) => value - level);
  const lags = Math.min(PERIOD_LAGS[1], train.length >> 1);
  if (lags <= PERIOD_LAGS[0]) return null;
  const products = fill(lags, (lag) => dot(centred.subarray(lag), centred) / (train.length - lag));
  const correlation = products.map((product) => product / (products[0] + TINY));
  const period = argmax(correlation, PERIOD_LAGS[0]);
  const excess = correlation[period] - largest(correlation.subarray(BEAT_LAGS[0], BEAT_LAGS[1]));
  if (correlation[period] < MIN_CORRELATION || excess <= EXCESS[0]) return null;
  const odds = new Float64Array(WINDOW);
  const [strength, tallest] = [slide(excess, EXCESS, [0, 1]), largest(train)];
  for (const start of range(0, WINDOW, GRID)) {
    const ahead = Math.floor((end - WINDOW + start - last) / GRID);
    const first = Math.max(Math.floor(ahead / period) + 1, 1);
    const earlier = range(first, first + CYCLES).flatMap(
      (cycle) => train[train.length + ahead - period * cycle] ?? [],
    );
    if (earlier.length)
      odds.fill(strength * slide(mean(earlier) / tallest, PRIOR_RANGE, PATTERN_ODDS), start, start + GRID);
  }
  return { log_odds: odds, strength };
}

/** @param {RPeak[]} settled */
export function pauseOdds(settled) {
  const intervals = diff(settled.map((peak) => peak.position));
  const usual = middle(intervals);
  const pauses = range(1, intervals.length).filter(
    (at) =>
      intervals[at] + Math.min(intervals[at - 1], usual) > DROPPED * usual &&
      Math.min(settled[at].confidence, settled[at + 1].confidence) > PAUSE_CONFIDENCE,
  );
  return PAUSE_ODDS * Math.min(pauses.length / MANY_PAUSES, 1);
}
