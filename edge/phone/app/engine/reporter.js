/** edge/engine/reporter.py */

/** @import { Extraction } from "../models/network.js" */
/** @import { Results, Trace } from "../results.js" */
/** @import { Recent } from "./recent.js" */
/** @import { Span } from "./spans.js" */

import { MATERNAL_CONFIDENCE } from "python/edge/engine/judge.js";
import {
  FETAL_REFRACTORY,
  MATERNAL_REFRACTORY,
  RELIABLE_CONFIDENCE,
  ROW,
} from "python/edge/engine/reporter.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ, Reason } from "python/edge/results.js";

import { fill, range, round } from "../numbers.js";
import { assessContact, explain } from "./contact.js";
import { judgeFetal, judgeMaternal } from "./judge.js";
import { Ledger } from "./ledger.js";
import { Pulse, tickAt } from "./pulse.js";
import { chance } from "./recent.js";
import { refine } from "./refine.js";
import { averageBeat } from "./waveform.js";

/** @typedef {{place: number, logit: number}[]} Path */

export class Reporter {
  #fetal = new Ledger("fetal", FETAL_REFRACTORY);
  #maternal = new Ledger("maternal", MATERNAL_REFRACTORY);
  #done = 0;

  /**
   * @param {Recent} recent
   * @param {Extraction} heard
   * @param {Path} path
   * @param {number} stop
   * @returns {Results}
   */
  report(recent, heard, path, stop) {
    const start = this.#done;
    this.#done = stop;
    const gaps = recent.gaps();
    const fetal = new Pulse(
      [...this.#fetal.settled, ...this.#fetalCandidates(recent, path, start, gaps)],
      gaps,
    );
    const hers = recent.mother.beats.map((beat, at) =>
      tickAt(beat + recent.origin, recent.mother.confidences[at]),
    );
    const maternal = new Pulse([...this.#maternal.settled, ...this.#maternal.fresh(hers, start, gaps)], gaps);
    /** @type {ReturnType<typeof judgeFetal>[]} */
    const verdicts = [];
    const verdict = (/** @type {number} */ closing) =>
      (verdicts[closing] ??= judgeFetal(fetal, maternal, closing));

    const beats = [];
    for (const number of this.#fetal.due(fetal, stop)) {
      const trusted = verdict(number).trusted || verdict(number + 1).trusted;
      beats.push(
        this.#fetal.settle(fetal, number, trusted && fetal.ticks[number].confidence >= RELIABLE_CONFIDENCE),
      );
    }
    for (const number of this.#maternal.due(maternal, stop)) {
      beats.push(
        this.#maternal.settle(maternal, number, maternal.ticks[number].confidence >= MATERNAL_CONFIDENCE),
      );
    }

    const contact = assessContact(recent, stop);
    const rates = range(Math.ceil(start / ROW) * ROW, stop, ROW).map((place) => {
      const { bpm, quality, locked, trusted } = verdict(fetal.closing(place));
      return {
        time_s: place / RATE_HZ,
        fetal_bpm: trusted ? bpm : null,
        maternal_bpm: locked ? null : judgeMaternal(maternal, maternal.closing(place)),
        quality,
        reason: trusted ? null : locked ? Reason.MATERNAL_PULSE : explain(recent, gaps, contact, place),
      };
    });

    const heardIn = range(fetal.closing(start), fetal.closing(stop) + 1).filter(
      (number) => verdict(number).trusted,
    );
    const trace = traceOf(recent, heard, start, gateOf(fetal, heardIn, start, stop));
    const places = this.#fetal.settled.flatMap((tick) =>
      tick.reliable ? round(tick.place) - recent.origin : [],
    );
    const average_beat = heardIn.length ? averageBeat(recent.residual, places) : null;
    this.#fetal.forget(recent.end);
    this.#maternal.forget(recent.end);
    beats.sort((one, other) => one.time_s - other.time_s);
    return { beats, rates, traces: [trace], average_beat, contact: [contact] };
  }

  /**
   * @param {Recent} recent
   * @param {Path} path
   * @param {number} start
   * @param {Span[]} gaps
   */
  #fetalCandidates(recent, path, start, gaps) {
    const ticks = path.map(({ place, logit }) => tickAt(place + recent.end - WINDOW, chance(logit)));
    const fresh = this.#fetal.fresh(ticks, start, gaps);
    return this.#fetal.fresh(refine(recent.residual, recent.origin, this.#fetal.settled, fresh), start, gaps);
  }
}

/**
 * @param {Pulse} fetal
 * @param {number[]} trusted
 * @param {number} start
 * @param {number} stop
 */
function gateOf(fetal, trusted, start, stop) {
  const gate = new Float64Array(stop - start);
  for (const closing of trusted) {
    const [low, high] = [fetal.ticks[closing - 1].place - start, fetal.ticks[closing].place - start];
    const half = (high - low) / 2;
    gate.fill(1, Math.max(0, round(low - half)), Math.max(0, round(high + half)));
  }
  return gate;
}

/**
 * @param {Recent} recent
 * @param {Extraction} heard
 * @param {number} start
 * @param {Float64Array} gate
 * @returns {Trace}
 */
function traceOf(recent, heard, start, gate) {
  const [inRecent, inWindow] = [start - recent.origin, start - recent.end + WINDOW];
  const wherePresent = (/** @type {(at: number) => number} */ value) =>
    fill(gate.length, (at) => (recent.missing[inRecent + at] ? NaN : value(at)));
  return {
    first_index: start,
    abdominal: wherePresent((at) => recent.lead[inRecent + at]),
    fetal: wherePresent((at) => gate[at] * heard.waveform[inWindow + at]),
  };
}
