/** edge/engine/tracking/viterbi.py. Scores are rounded to 32 bits where they are there, so that ties fall the same way. */

/** @import { RPeak } from "../beats.js" */

import { STEP } from "python/edge/engine/timing.js";
import {
  _CELLS as CELLS,
  _IMPOSSIBLE as IMPOSSIBLE,
  _PAST as PAST,
  _USUAL as USUAL,
  ADAPTATION,
  BEAT_BONUSES,
  CELL,
  DRIFT_COST,
  DRIFT_SPAN,
  OPEN_SPAN,
  LAGS,
  LOWEST_AVERAGE,
  MAX_PENALTIES,
  ODD_COST,
  ODD_SPAN,
  SHARPNESS,
  SHORTEST,
  STIFFNESS,
} from "python/edge/engine/tracking/viterbi.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { argmax, clip, dot, fill, largest, mean, slide, sum } from "../../numbers.js";
import { sigmoid } from "../history.js";

const { fround } = Math;
const WIDTH = LAGS.length; // the three tables are cells × lags, row after row

/** @param {RPeak[]} settled */
function rateCosts(settled) {
  let of_late = USUAL;
  for (const [at, peak] of settled.slice(1).entries()) {
    of_late += ADAPTATION * peak.confidence * (Math.log(peak.position - settled[at].position) - of_late);
  }
  return (/** @type {number} */ log_interval) =>
    ODD_COST * Math.min(((log_interval - USUAL) / ODD_SPAN) ** 2, 1) +
    DRIFT_COST * Math.min(Math.abs(log_interval - of_late) / DRIFT_SPAN, 1);
}

export class Tracker {
  #started = false;
  #positions = fill(CELLS, (cell) => (cell - PAST) * CELL);
  #scores = new Float32Array(CELLS * WIDTH);
  #log_intervals = this.#scores.map((_, at) => Math.log(LAGS[at % WIDTH] * CELL));
  #from = new Uint8Array(CELLS * WIDTH);

  /**
   * @param {Float64Array} logits
   * @param {Float64Array} support
   * @param {RPeak[]} settled
   */
  follow(logits, support, settled) {
    let first = PAST;
    if (this.#started) {
      this.#advance();
      first = CELLS - Math.floor(OPEN_SPAN / CELL);
    }
    this.#started = true;

    const chances = logits.subarray(STEP).map(sigmoid);
    const average = clip(mean(chances), LOWEST_AVERAGE, 0.5);
    const sharpness = dot(chances, chances) / (sum(chances) + 1e-9);
    const [cap, bonus] = [MAX_PENALTIES, BEAT_BONUSES].map((ends) => slide(sharpness, SHARPNESS, ends));
    const [noisy, cost] = [slide(sharpness, SHARPNESS, [1, 0]), rateCosts(settled)];
    const offset = bonus - Math.log(average / (1 - average));
    const evidence = logits.map((logit, at) => logit + support[at] + offset);
    for (let cell = first; cell < CELLS; cell++) {
      this.#positions[cell] = argmax(evidence, (cell - PAST) * CELL, (cell - PAST + 1) * CELL);
      const gain = (/** @type {number} */ log_interval) =>
        evidence[this.#positions[cell]] - noisy * cost(log_interval);
      for (let lag = 0; lag < WIDTH; lag++) this.#score(cell, lag, gain, fround(cap));
    }
    return this.#bestPath(cap);
  }

  /**
   * @param {number} cell
   * @param {number} lag
   * @param {(log_interval: number) => number} gain
   * @param {number} cap
   */
  #score(cell, lag, gain, cap) {
    const [scores, log_intervals] = [this.#scores, this.#log_intervals];
    const [at, earlier] = [cell * WIDTH + lag, cell - LAGS[lag]];
    const interval = this.#positions[cell] - this.#positions[earlier];
    log_intervals[at] = Math.log(interval);
    let best = -Infinity;
    for (let before = 0; before < WIDTH; before++) {
      const change = Math.abs(fround(log_intervals[earlier * WIDTH + before] - log_intervals[at]));
      const option = fround(scores[earlier * WIDTH + before] - Math.min(fround(STIFFNESS * change), cap));
      if (option <= best) continue;
      best = option;
      this.#from[at] = before;
    }
    scores[at] = best + (gain(log_intervals[at]) - (interval < SHORTEST ? IMPOSSIBLE : 0));
  }

  #advance() {
    const shift = STEP / CELL;
    this.#positions.copyWithin(0, shift);
    for (const table of [this.#scores, this.#log_intervals, this.#from]) table.copyWithin(0, shift * WIDTH);
    this.#positions = this.#positions.map((position) => position - STEP);
    const top = largest(this.#scores.subarray(0, -shift * WIDTH));
    this.#scores = this.#scores.map((score) => score - top);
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
