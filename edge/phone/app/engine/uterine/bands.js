/** edge/engine/uterine/bands.py. The filters are applied directly, where Python uses their spectra. */

import { _KEPT as KEPT, BANDS_RATE_HZ } from "python/edge/engine/uterine/bands.js";
import { SLOW_BAND_KERNELS } from "python/edge/phone/facts.js";
import { LEAD_ROW_S } from "python/edge/results.js";

import { bridged } from "../../dsp/arrays.js";
import { concatenate, correlate, dot, fill, range, sum } from "../../numbers.js";

export class SlowBands {
  /** @param {number} leads */
  constructor(leads) {
    this.slow = range(0, leads).map(() => fill(KEPT, () => NaN));
  }

  /**
   * Leads × bands × seconds.
   * @param {Float64Array[]} raw
   * @param {boolean[][]} absent
   */
  push(raw, absent) {
    return raw.map((signal, lead) => {
      const fresh = means(bridged(signal), LEAD_ROW_S * BANDS_RATE_HZ).map((value, at) =>
        absent[lead][Math.floor(at / BANDS_RATE_HZ)] ? NaN : value,
      );
      this.slow[lead] = concatenate([this.slow[lead].subarray(-KEPT), fresh]);
      const slow = bridged(this.slow[lead]).map((value, _, all) => value - all[0]);
      return SLOW_BAND_KERNELS.map((kernel) => {
        const band = correlate(slow, kernel, KEPT / 2);
        return fill(LEAD_ROW_S, (second) => {
          const samples = band.subarray(second * BANDS_RATE_HZ, (second + 1) * BANDS_RATE_HZ);
          return dot(samples, samples) / BANDS_RATE_HZ;
        });
      });
    });
  }
}

/**
 * @param {Float64Array} signal
 * @param {number} count
 */
function means(signal, count) {
  const width = signal.length / count;
  const whole = (/** @type {number} */ part) => (part < count ? Math.trunc(part * width) : signal.length);
  const beforeEdge = (/** @type {number} */ part) =>
    part < count ? signal[whole(part)] * ((part * width) % 1) : 0;
  return fill(
    count,
    (part) =>
      (sum(signal.subarray(whole(part), whole(part + 1))) - beforeEdge(part) + beforeEdge(part + 1)) / width,
  );
}
