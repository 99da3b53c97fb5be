/** edge/engine/track.py. Scores are rounded to 32 bits where they are there, so that ties fall the same way. */

import { LOOK_AHEAD, STEP } from "python/edge/engine/clockwork.js";
import {
  _CELLS as CELLS,
  _IMPOSSIBLE as IMPOSSIBLE,
  _PAST as PAST,
  CELL,
  LAGS,
  MAX_PENALTY,
  NEUTRAL_LOGIT,
  SHORTEST,
  STIFFNESS,
} from "python/edge/engine/track.js";
import { WINDOW } from "python/edge/models/extractor.js";

import { argmax, clip, fill, largest } from "../numbers.js";

const { fround } = Math;
const WIDTH = LAGS.length; // the three tables are cells × lags, row after row

export class Tracker {
  #started = false;
  #places = fill(CELLS, (cell) => (cell - PAST) * CELL);
  #logits = fill(CELLS, () => NEUTRAL_LOGIT);
  #scores = new Float32Array(CELLS * WIDTH);
  #log_intervals = this.#scores.map((_, at) => Math.log(LAGS[at % WIDTH] * CELL));
  #from = new Uint8Array(CELLS * WIDTH);

  /** @param {Float64Array} logits */
  follow(logits) {
    let first = PAST;
    if (this.#started) {
      this.#advance();
      first = CELLS - Math.floor((STEP + LOOK_AHEAD) / CELL);
    }
    this.#started = true;
    for (let cell = first; cell < CELLS; cell++) {
      this.#places[cell] = argmax(logits, (cell - PAST) * CELL, (cell - PAST + 1) * CELL);
      this.#logits[cell] = logits[this.#places[cell]];
      for (let lag = 0; lag < WIDTH; lag++) this.#score(cell, lag);
    }
    return this.#bestPath();
  }

  /**
   * @param {number} cell
   * @param {number} lag
   */
  #score(cell, lag) {
    const [scores, log_intervals] = [this.#scores, this.#log_intervals];
    const [at, earlier] = [cell * WIDTH + lag, cell - LAGS[lag]];
    const interval = this.#places[cell] - this.#places[earlier];
    log_intervals[at] = Math.log(interval);
    let best = -Infinity;
    for (let before = 0; before < WIDTH; before++) {
      const change = Math.abs(fround(log_intervals[earlier * WIDTH + before] - log_intervals[at]));
      const option = fround(
        scores[earlier * WIDTH + before] - Math.min(fround(STIFFNESS * change), MAX_PENALTY),
      );
      if (option <= best) continue;
      best = option;
      this.#from[at] = before;
    }
    scores[at] = best + (this.#logits[cell] - NEUTRAL_LOGIT - (interval < SHORTEST ? IMPOSSIBLE : 0));
  }

  #advance() {
    const shift = STEP / CELL;
    for (const row of [this.#places, this.#logits]) row.copyWithin(0, shift);
    for (const table of [this.#scores, this.#log_intervals, this.#from]) table.copyWithin(0, shift * WIDTH);
    this.#places = this.#places.map((place) => place - STEP);
    const top = largest(this.#scores.subarray(0, -shift * WIDTH));
    this.#scores = this.#scores.map((score) => score - top);
  }

  #bestPath() {
    const first = (CELLS - PAST) * WIDTH;
    const endings = fill(PAST * WIDTH, (offset) => {
      const at = first + offset;
      const overdue = Math.log(WINDOW - this.#places[Math.floor(at / WIDTH)]) - this.#log_intervals[at];
      return this.#scores[at] - clip(STIFFNESS * overdue, 0, MAX_PENALTY);
    });
    const last = first + argmax(endings);
    const path = [];
    for (let [cell, lag] = [Math.floor(last / WIDTH), last % WIDTH]; cell >= PAST;) {
      path.push({ place: this.#places[cell], logit: this.#logits[cell] });
      [cell, lag] = [cell - LAGS[lag], this.#from[cell * WIDTH + lag]];
    }
    return path.reverse();
  }
}
