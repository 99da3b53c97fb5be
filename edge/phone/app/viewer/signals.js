/** edge/web/viewer/signals.py */

/** @import { Signals, Span } from "../../../web/page/viewer/source.js" */
/** @import { SavedRun } from "../runs/reader.js" */

import { RATE_HZ } from "python/edge/results.js";
import { CONTEXT_S } from "python/edge/web/viewer/signals.js";

import { condition, rawSpan } from "../engine/conditioning/filtering.js";
import { cancelMaternal } from "../engine/maternal/cancel.js";
import { round } from "../numbers.js";
import { readLeads, readTrace } from "../runs/reader.js";
import { stretch } from "./series.js";
import { amplitudeSpectrum } from "./spectrum.js";

/**
 * @param {number[]} times_s
 * @param {Span} span
 */
const within = (times_s, [from_s, to_s]) => times_s.filter((time_s) => time_s >= from_s && time_s <= to_s);

/**
 * @param {Float64Array} lead
 * @param {number} rate_hz
 */
function conditionWhole(lead, rate_hz) {
  const stop = Math.ceil((lead.length * RATE_HZ) / rate_hz);
  const [low, high] = rawSpan(0, stop, rate_hz);
  const raw = new Float64Array(high - low).fill(NaN);
  raw.set(lead, -low);
  return condition(raw, rate_hz, 0, stop);
}

/**
 * @param {SavedRun} run
 * @param {Span} span
 * @param {number} columns
 * @returns {Promise<Signals>}
 */
export async function signalsOf(run, span, columns) {
  const [{ rate_hz }, { fetal, maternal }] = [run.summary, run.beats_s];
  const trace = await readTrace(run, span[0], span[1] + 1 / RATE_HZ);
  const start = Math.max(0, Math.floor((span[0] - CONTEXT_S) * rate_hz));
  const leads = await readLeads(run, start, Math.ceil((span[1] + CONTEXT_S) * rate_hz));
  const start_s = start / rate_hz;
  const cancelled = [maternal.reliable, maternal.unreliable]
    .flatMap((times_s) => within(times_s, [start_s, start_s + leads[0].length / rate_hz]))
    .map((time_s) => round((time_s - start_s) * RATE_HZ))
    .sort((one, other) => one - other);
  return {
    fetal: stretch(trace.fetal, trace.time_s, 1 / RATE_HZ, span, columns),
    abdominal: stretch(trace.abdominal, trace.time_s, 1 / RATE_HZ, span, columns),
    beats: {
      fetal: within(fetal.reliable, span),
      unreliable: within(fetal.unreliable, span),
      maternal: within(maternal.reliable, span),
      reference: [],
    },
    leads: leads.map((recorded) => {
      const filtered = conditionWhole(recorded, rate_hz);
      return {
        recorded: stretch(recorded, start_s, 1 / rate_hz, span, columns),
        filtered: stretch(filtered, start_s, 1 / RATE_HZ, span, columns),
        residual: stretch(cancelMaternal(filtered, cancelled), start_s, 1 / RATE_HZ, span, columns),
        spectrum: amplitudeSpectrum(recorded, rate_hz),
      };
    }),
  };
}
