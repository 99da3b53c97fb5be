/** edge/engine/reporter.py */

/** @import { Extraction } from "../models/network.js" */
/** @import { Results } from "../results.js" */
/** @import { Recent } from "./recent.js" */

import { MATERNAL_CONFIDENCE } from "python/edge/engine/judge.js";
import {
  FETAL_REFRACTORY,
  MATERNAL_REFRACTORY,
  RELIABLE_CONFIDENCE,
  ROW,
} from "python/edge/engine/reporter.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ, Reason } from "python/edge/results.js";

import { range } from "../numbers.js";
import { assessContact, explain } from "./contact.js";
import { judgeFetal, judgeMaternal } from "./judge.js";
import { Ledger } from "./ledger.js";
import { Pulse, tickAt } from "./pulse.js";
import { chance } from "./recent.js";
import { refine } from "./refine.js";
import { draw } from "./waveform.js";

export class Reporter {
  #fetal = new Ledger("fetal", FETAL_REFRACTORY);
  #maternal = new Ledger("maternal", MATERNAL_REFRACTORY);
  #done = 0;

  get fetal_beats() {
    return this.#fetal.settled;
  }

  /**
   * @param {Recent} recent
   * @param {Extraction} heard
   * @param {number[]} path
   * @param {number} stop
   * @returns {Results}
   */
  report(recent, heard, path, stop) {
    const start = this.#done;
    this.#done = stop;
    const gaps = recent.gaps();
    const ours = path.map((place) => tickAt(place + recent.end - WINDOW, chance(heard.logits[place])));
    const refined = refine(
      recent.residual,
      recent.origin,
      this.fetal_beats,
      this.#fetal.fresh(ours, start, gaps),
    );
    const fetal = new Pulse([...this.fetal_beats, ...this.#fetal.fresh(refined, start, gaps)], gaps);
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
    const { trace, average_beat } = draw(recent, heard, fetal, heardIn, start, stop);
    this.#fetal.forget(recent.end);
    this.#maternal.forget(recent.end);
    beats.sort((one, other) => one.time_s - other.time_s);
    return { beats, rates, traces: [trace], average_beat, contact: [contact] };
  }
}
