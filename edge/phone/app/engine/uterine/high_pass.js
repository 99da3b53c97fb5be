/** edge/engine/uterine/high_pass.py */

import { BANDS_RATE_HZ } from "python/edge/engine/uterine/bands.js";
import {
  _WINDOW_S as WINDOW_S,
  LAG,
  MEMORY,
  MIN_DRIFT,
  MIN_KNOWN,
  MIN_OFFSET,
} from "python/edge/engine/uterine/high_pass.js";

import { zeroGaps } from "../../dsp/arrays.js";
import { quantile } from "../../dsp/quantile.js";
import { dot, fill, hanning, known, mean, range, shiftIn, sum, times } from "../../numbers.js";

const HANN = hanning(WINDOW_S * BANDS_RATE_HZ);
const WINDOW = times(HANN, 1 / sum(HANN));
const TO_DENSITY = 1 / Math.sqrt(2 * dot(WINDOW, WINDOW));

export class HighPassDetector {
  #calibrated;
  #levels;

  /**
   * @param {number} leads
   * @param {boolean} calibrated
   */
  constructor(leads, calibrated) {
    this.#calibrated = calibrated;
    this.#levels = range(0, leads).map(() => fill(MEMORY, () => NaN));
  }

  /**
   * @param {Float64Array[]} slow
   * @param {number[]} ecg_density
   */
  push(slow, ecg_density) {
    return this.#levels.map((levels, lead) => {
      const latest = slow[lead].subarray(-WINDOW.length);
      const weight = mean(known(latest)) >= MIN_KNOWN ? dot(known(latest), WINDOW) : NaN;
      shiftIn(levels, [dot(zeroGaps(latest), WINDOW) / weight]);
      const drift = quantile(
        levels.subarray(LAG).map((level, at) => Math.abs(level - levels[at])),
        0.5,
      );
      return (
        drift * TO_DENSITY > MIN_DRIFT * ecg_density[lead] ||
        (this.#calibrated && quantile(levels.map(Math.abs), 0.5) > MIN_OFFSET * ecg_density[lead])
      );
    });
  }
}
