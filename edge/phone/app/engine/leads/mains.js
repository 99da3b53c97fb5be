/** edge/engine/leads/mains.py */

import { MAX_MISSING, PIECE_S } from "python/edge/engine/leads/mains.js";
import { MAINS_HZ } from "python/firmware_bridge/blocks.js";

import { zeroGaps } from "../../dsp/arrays.js";
import { quantile } from "../../dsp/quantile.js";
import { countKnown, dot, hanning, range, round, sum } from "../../numbers.js";

let kept = { rate_hz: 0, pairs: /** @type {Float64Array[][]} */ ([]) };

/**
 * A cosine and a sine for each mains frequency.
 * @param {number} rate_hz
 */
function tones(rate_hz) {
  const window = hanning(round(PIECE_S * rate_hz));
  const area = sum(window);
  return MAINS_HZ.map((hz) =>
    [Math.cos, Math.sin].map((wave) => {
      const tone = window.map(
        (weight, at) => (wave((2 * Math.PI * at * hz) / rate_hz) * weight * Math.SQRT2) / area,
      );
      const offset = sum(tone) / area;
      return tone.map((value, at) => value - window[at] * offset);
    }),
  );
}

/**
 * @param {Float64Array[]} raw
 * @param {number} rate_hz
 */
export function mainsRms(raw, rate_hz) {
  if (kept.rate_hz !== rate_hz) kept = { rate_hz, pairs: tones(rate_hz) };
  const { pairs } = kept;
  const { length } = pairs[0][0];
  return raw.map((lead) => {
    const pieces = range(0, lead.length - length + 1, length).flatMap((start) => {
      const piece = lead.subarray(start, start + length);
      const count = countKnown(piece);
      if (count < (1 - MAX_MISSING) * length) return [];
      if (count === length) return [piece];
      const level = sum(zeroGaps(piece)) / count;
      return [zeroGaps(piece.map((value) => ((value - level) * length) / count))];
    });
    const sizes = pairs.map(([cos, sin]) =>
      pieces.map((piece) => Math.hypot(dot(piece, cos), dot(piece, sin))),
    );
    return Math.max(...sizes.map((some) => quantile(some, 0.5)));
  });
}
