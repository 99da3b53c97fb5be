/** edge/web/viewer/spectrum.py. Segments are padded to a power of two, so the steps can be finer than there. */

import FFT from "fft.js";
import { MAX_HZ, SEGMENT_S } from "python/edge/web/viewer/spectrum.js";

import { dot, hanning, mean, range, round } from "../numbers.js";

/**
 * @param {Float64Array} lead
 * @param {number} rate_hz
 */
export function amplitudeSpectrum(lead, rate_hz) {
  const size = round(SEGMENT_S * rate_hz);
  const padded = new Float64Array(2 ** Math.ceil(Math.log2(size)));
  const [fft, window, step_hz] = [new FFT(padded.length), hanning(size), rate_hz / padded.length];
  const segments = range(0, lead.length - size + 1, size >> 1)
    .map((start) => lead.subarray(start, start + size))
    .filter((segment) => segment.every(Number.isFinite));
  const power = new Float64Array(
    segments.length && Math.min(padded.length / 2 - 1, Math.trunc(MAX_HZ / step_hz)),
  );
  const transform = fft.createComplexArray();
  for (const segment of segments) {
    const level = mean(segment);
    padded.set(segment.map((value, at) => (value - level) * window[at]));
    fft.realTransform(transform, padded);
    for (let at = 0; at < power.length; at++)
      power[at] += transform[2 * at + 2] ** 2 + transform[2 * at + 3] ** 2;
  }
  const scale = 2 / (segments.length * rate_hz * dot(window, window));
  return { step_hz, values: Array.from(power, (total) => Math.sqrt(scale * total) || null) };
}
