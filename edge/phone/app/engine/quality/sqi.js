/** edge/engine/quality/sqi.py */

/** @import { BeatSeries } from "../beats.js" */
/** @import { SignalCheck } from "./guard.js" */
/** @import { RateEstimate } from "./rhythm.js" */

import { AROUND } from "python/edge/engine/beats.js";
import { FREE_SPREAD } from "python/edge/engine/quality/coupling.js";
import { PERIODS } from "python/edge/engine/quality/guard.js";
import { MEAN_AHEAD } from "python/edge/engine/quality/rhythm.js";
import {
  EARLIER,
  FEATURE_NAMES,
  FEW_BEATS,
  JITTER_BACK,
  JITTER_INTERVALS,
  LASTING_BEATS,
  MAX_BREAKS,
  MAX_SCATTER,
  MAX_STEP,
  NEAR_BEATS,
  NEAR_REPEATS,
  SCATTER_UNIT,
  SQI,
  UNKNOWN,
  WIDE_BEATS,
} from "python/edge/engine/quality/sqi.js";
import { USUAL_BPM } from "python/edge/results.js";

import { middle } from "../../dsp/arrays.js";
import { dot, largest, mean, sum, weightedSum } from "../../numbers.js";
import { bpm } from "../beats.js";

/** @param {number} log_ratio */
const scaled = (log_ratio) =>
  Math.log1p(Math.min(log_ratio, MAX_SCATTER) / SCATTER_UNIT) / Math.log1p(MAX_SCATTER / SCATTER_UNIT);

/**
 * @param {BeatSeries} series
 * @param {number} closing
 * @param {RateEstimate} rate
 * @param {SignalCheck} check
 * @param {number} passed_over
 * @param {number} delay_spread
 * @param {number} maternal
 * @returns {Record<string, number>}
 */
export function sqiFeatures(series, closing, rate, check, passed_over, delay_spread, maternal) {
  const [wide, lasting, ends] = [WIDE_BEATS, LASTING_BEATS, [AROUND + 1, AROUND + 1]].map((span) =>
    series.around(closing, span),
  );
  const five = series.intervals(closing).map(Math.log);
  const median = middle(five);
  const longer = series.intervals(closing - JITTER_BACK, JITTER_INTERVALS).map(Math.log);
  const changes = [1, ...PERIODS].map((period) =>
    longer.slice(period).map((after, at) => Math.abs(after - longer[at])),
  );
  const patterns = changes.filter((some) => some.length > AROUND);
  if (!patterns.length) patterns.push([MAX_SCATTER]);
  const repeats = patterns.reduce((best, some) => (middle(some) < middle(best) ? some : best));
  const earlier = series.medianInterval(closing - EARLIER);
  const oddness = Math.log(rate.bpm / USUAL_BPM);
  return {
    near: series.confidence(closing, NEAR_BEATS),
    wide: series.confidence(closing, WIDE_BEATS),
    lasting:
      UNKNOWN + sum(lasting.map((peak) => peak.confidence - UNKNOWN)) / Math.max(lasting.length, FEW_BEATS),
    weakest: Math.min(...wide.map((peak) => peak.confidence)),
    unsure: Math.sqrt(mean(lasting.map((peak) => (1 - peak.confidence) ** 2))),
    paired: middle(ends.slice(1).map((peak, at) => Math.min(peak.confidence, ends[at].confidence))),
    passed_over,
    correlation: mean(wide.map((peak) => peak.correlation)),
    lasting_correlation: mean(lasting.map((peak) => peak.correlation)),
    scatter: scaled(middle(five.map((interval) => Math.abs(interval - median)))),
    jitter: scaled(middle(changes[0])),
    worst_jitter: scaled(largest(changes[0])),
    pattern_jitter: scaled(Math.min(...patterns.map(mean))),
    usual_pattern_jitter: scaled(middle(repeats)),
    near_pattern_jitter: scaled(largest(repeats.slice(-NEAR_REPEATS))),
    unevenness: Math.min(Math.abs(Math.log(rate.bpm / meanBpm(series, closing))), MAX_SCATTER) / MAX_SCATTER,
    irregular: Number(rate.irregular),
    clear_breaks: Math.min(rate.clear_breaks / MAX_BREAKS, 1),
    doubtful_breaks: Math.min(rate.doubtful_breaks / MAX_BREAKS, 1),
    coupling: 1 - delay_spread / FREE_SPREAD,
    slow: Math.max(-oddness, 0),
    fast: Math.max(oddness, 0),
    step: earlier ? Math.min(Math.abs(Math.log(earlier) - median), MAX_STEP) : 0,
    maternal,
    ...check,
  };
}

/**
 * @param {BeatSeries} series
 * @param {number} closing
 */
function meanBpm(series, closing) {
  const { positions } = series;
  const now = (positions[closing - 1] + positions[closing]) / 2;
  const first = Math.max(series.closing(now - MEAN_AHEAD) - 1, 0);
  const last = Math.min(series.closing(now + MEAN_AHEAD), positions.length - 1);
  return bpm((positions[last] - positions[first]) / (last - first));
}

/** @param {Record<string, number>} features */
export function logOdds(features) {
  const inputs = [...FEATURE_NAMES.map((name) => features[name]), 1];
  const units = weightedSum(inputs, SQI.hidden).map(Math.tanh);
  return dot([...units, 1], SQI.output);
}
