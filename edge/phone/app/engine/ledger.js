/** edge/engine/ledger.py */

/** @import { Beat } from "../results.js" */
/** @import { Pulse, Tick } from "./pulse.js" */
/** @import { Span } from "./spans.js" */

import { HISTORY, SLACK } from "python/edge/engine/clockwork.js";
import { RATE_HZ } from "python/edge/results.js";

import { range } from "../numbers.js";

export class Ledger {
  /** @type {Tick[]} */
  settled = [];
  #heart;
  #refractory;

  /**
   * @param {Beat["heart"]} heart
   * @param {number} refractory
   */
  constructor(heart, refractory) {
    this.#heart = heart;
    this.#refractory = refractory;
  }

  /**
   * @param {Tick[]} ticks
   * @param {number} start
   * @param {Span[]} gaps
   */
  fresh(ticks, start, gaps) {
    const earliest = Math.max(0, start - SLACK, (this.settled.at(-1)?.place ?? -Infinity) + this.#refractory);
    return ticks.filter(
      ({ place }) => place >= earliest && !gaps.some(([low, high]) => low <= place && place < high),
    );
  }

  /**
   * @param {Pulse} pulse
   * @param {number} stop
   */
  due(pulse, stop) {
    return range(this.settled.length, pulse.closing(stop));
  }

  /**
   * @param {Pulse} pulse
   * @param {number} number
   * @param {boolean} reliable
   * @returns {Beat}
   */
  settle(pulse, number, reliable) {
    const tick = pulse.ticks[number];
    const interval = reliable && this.settled.at(-1)?.reliable ? pulse.interval(number) : null;
    this.settled.push({ ...tick, reliable });
    const interval_s = interval && interval / RATE_HZ;
    return {
      time_s: tick.place / RATE_HZ,
      heart: this.#heart,
      confidence: tick.confidence,
      reliable,
      interval_s,
    };
  }

  /** @param {number} end */
  forget(end) {
    this.settled = this.settled.filter((tick) => tick.place >= end - HISTORY);
  }
}
