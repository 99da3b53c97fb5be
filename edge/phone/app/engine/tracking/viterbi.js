/** edge/engine/tracking/viterbi.py. Scores are rounded to 32 bits where they are there, so that ties fall the same way. */

/** @import { RPeak } from "../beats.js" */
/** @import { BeatEvidence } from "./evidence.js" */

import { SHORTEST_RR } from "python/edge/engine/beats.js";
import { STEP } from "python/edge/engine/timing.js";
import {
  _CELLS as CELLS,
  _IMPOSSIBLE as IMPOSSIBLE,
  _LOG_INTERVALS as LOG_INTERVALS,
  _PAST as PAST,
  _RATE_COSTS as RATE_COSTS,
  _USUAL as USUAL,
  ADAPTATION,
  BEAT_BONUS,
  CELL,
  DOUBT_RETURNED,
  DRIFT_COST,
  DRIFT_SPAN,
  FAMILIAR_BEATS,
  FAMILIAR_ENOUGH,
  FAMILIAR_RELIEF,
  FAMILIAR_SPAN,
  LAGS,
  MAX_PENALTIES,
  NOISE_BONUS,
  OPEN_SPAN,
  STIFFNESS,
} from "python/edge/engine/tracking/viterbi.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { argmax, clip, clipped, fill, largest, times } from "../../numbers.js";

const { fround } = Math;
const WIDTH = LAGS.length; // the three tables are cells × lags, row after row

/** @param {RPeak[]} settled */
function rateCosts(settled) {
  let of_late = USUAL;
  for (const [at, peak] of settled.slice(1).entries()) {
    of_late += ADAPTATION * peak.confidence * (Math.log(peak.position - settled[at].position) - of_late);
  }
  return LOG_INTERVALS.map(
    (log_interval, at) =>
      RATE_COSTS[at] + DRIFT_COST * Math.min(Math.abs(log_interval - of_late) / DRIFT_SPAN, 1),
  );
}

/** @param {RPeak[]} settled */
function familiarity(settled) {
  const peaks = settled.slice(-FAMILIAR_BEATS);
  const votes = new Float64Array(LOG_INTERVALS.length);
  for (const [before, after] of peaks.slice(1).entries()) {
    const log_interval = Math.log(after.position - peaks[before].position);
    const weight = Math.min(after.confidence, peaks[before].confidence);
    for (let at = 0; at < votes.length; at++) {
      votes[at] += weight * Math.max(1 - Math.abs(LOG_INTERVALS[at] - log_interval) / FAMILIAR_SPAN, 0);
    }
  }
  return clipped(times(votes, 1 / FAMILIAR_ENOUGH), 0, 1);
}

export class Tracker {
  #started = false;
  #positions = fill(CELLS, (cell) => (cell - PAST) * CELL);
  #scores = new Float32Array(CELLS * WIDTH);
  #log_intervals = this.#scores.map((_, at) => Math.log(LAGS[at % WIDTH] * CELL));
  #from = new Uint8Array(CELLS * WIDTH);

  /**
   * @param {BeatEvidence} evidence
   * @param {RPeak[]} settled
   */
  follow({ log_odds, doubt, clarity }, settled) {
    let first = PAST;
    if (this.#started) {
      this.#advance();
      first = CELLS - Math.floor(OPEN_SPAN / CELL);
    }
    this.#started = true;

    const noisy = 1 - clarity;
    const cap = MAX_PENALTIES[1] + noisy * (MAX_PENALTIES[0] - MAX_PENALTIES[1]);
    const bonus = BEAT_BONUS + noisy * DOUBT_RETURNED * doubt + NOISE_BONUS * noisy ** 4;
    const [costs, familiar] = [rateCosts(settled), familiarity(settled)];
    for (let cell = first; cell < CELLS; cell++) {
      const position = (this.#positions[cell] = argmax(
        log_odds,
        (cell - PAST) * CELL,
        (cell - PAST + 1) * CELL,
      ));
      for (let lag = 0; lag < WIDTH; lag++) {
        const interval = position - this.#positions[cell - LAGS[lag]];
        const gain =
          log_odds[position] + bonus - (interval < SHORTEST_RR ? IMPOSSIBLE : 0) - noisy * costs[interval];
        this.#log_intervals[cell * WIDTH + lag] = LOG_INTERVALS[interval];
        this.#score(cell, lag, gain, fround(cap * (1 - FAMILIAR_RELIEF * familiar[interval])));
      }
    }
    return this.#bestPath(cap);
  }

  /**
   * @param {number} cell
   * @param {number} lag
   * @param {number} gain
   * @param {number} cap
   */
  #score(cell, lag, gain, cap) {
    const scores = this.#scores,
      log_intervals = this.#log_intervals;
    const at = cell * WIDTH + lag,
      earlier = cell - LAGS[lag];
    let best = -Infinity;
    for (let before = 0; before < WIDTH; before++) {
      const change = Math.abs(fround(log_intervals[earlier * WIDTH + before] - log_intervals[at]));
      const option = fround(scores[earlier * WIDTH + before] - Math.min(fround(STIFFNESS * change), cap));
      if (option <= best) continue;
      best = option;
      this.#from[at] = before;
    }
    scores[at] = best + gain;
  }

  #advance() {
    const shift = STEP / CELL;
    this.#positions.copyWithin(0, shift);
    for (const table of [this.#scores, this.#log_intervals, this.#from]) table.copyWithin(0, shift * WIDTH);
    this.#positions = this.#positions.map((position) => position - STEP);
    const top = largest(this.#scores.subarray(0, -shift * WIDTH));
    const scores = this.#scores;
    for (let at = 0; at < scores.length; at++) scores[at] -= top;
  }

  /** @param {number} cap */
  #bestPath(cap) {
    const first = (CELLS - PAST) * WIDTH;
    const endings = fill(PAST * WIDTH, (offset) => {
      const at = first + offset;
      const overdue = Math.log(WINDOW - this.#positions[Math.floor(at / WIDTH)]) - this.#log_intervals[at];
      return this.#scores[at] - clip(STIFFNESS * overdue, 0, cap);
    });
    const last = first + argmax(endings);
    const path = [];
    for (let [cell, lag] = [Math.floor(last / WIDTH), last % WIDTH]; cell >= PAST;) {
      path.push(this.#positions[cell]);
      [cell, lag] = [cell - LAGS[lag], this.#from[cell * WIDTH + lag]];
    }
    return path.reverse();
  }
}
