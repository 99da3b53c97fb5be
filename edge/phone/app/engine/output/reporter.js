/** edge/engine/output/reporter.py */

/** @import { Extraction } from "../../models/network.js" */
/** @import { Results } from "../../results.js" */
/** @import { History } from "../history.js" */

import { MATERNAL_CONFIDENCE } from "python/edge/engine/quality/gate.js";
import {
  FETAL_REFRACTORY,
  MATERNAL_REFRACTORY,
  RELIABLE_CONFIDENCE,
  ROW,
} from "python/edge/engine/output/reporter.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ, Reason } from "python/edge/results.js";

import { range } from "../../numbers.js";
import { assessContact, explain } from "../quality/contact.js";
import { gateFetal, gateMaternal } from "../quality/gate.js";
import { FinalBeats } from "./final_beats.js";
import { BeatSeries, tickAt } from "../beats.js";
import { sigmoid } from "../history.js";
import { refine } from "../tracking/template.js";
import { draw } from "./waveform.js";

export class Reporter {
  #fetal = new FinalBeats("fetal", FETAL_REFRACTORY);
  #maternal = new FinalBeats("maternal", MATERNAL_REFRACTORY);
  #done = 0;

  get fetal_beats() {
    return this.#fetal.settled;
  }

  /**
   * @param {History} history
   * @param {Extraction} heard
   * @param {number[]} path
   * @param {number} stop
   * @returns {Results}
   */
  report(history, heard, path, stop) {
    const start = this.#done;
    this.#done = stop;
    const gaps = history.gaps();
    const fetal_peaks = path.map((position) =>
      tickAt(position + history.end - WINDOW, sigmoid(heard.logits[position])),
    );
    const refined = refine(
      history.residual,
      history.origin,
      this.fetal_beats,
      this.#fetal.fresh(fetal_peaks, start, gaps),
    );
    const fetal = new BeatSeries([...this.fetal_beats, ...this.#fetal.fresh(refined, start, gaps)], gaps);
    const maternal_peaks = history.mother.beats.map((beat, at) =>
      tickAt(beat + history.origin, history.mother.confidences[at]),
    );
    const maternal = new BeatSeries(
      [...this.#maternal.settled, ...this.#maternal.fresh(maternal_peaks, start, gaps)],
      gaps,
    );
    /** @type {ReturnType<typeof gateFetal>[]} */
    const decisions = [];
    const decision = (/** @type {number} */ closing) =>
      (decisions[closing] ??= gateFetal(fetal, maternal, closing));

    const beats = [];
    for (const number of this.#fetal.due(fetal, stop)) {
      const trusted = decision(number).trusted || decision(number + 1).trusted;
      beats.push(
        this.#fetal.settle(fetal, number, trusted && fetal.peaks[number].confidence >= RELIABLE_CONFIDENCE),
      );
    }
    for (const number of this.#maternal.due(maternal, stop)) {
      beats.push(
        this.#maternal.settle(maternal, number, maternal.peaks[number].confidence >= MATERNAL_CONFIDENCE),
      );
    }

    const contact = assessContact(history, stop);
    const rates = range(Math.ceil(start / ROW) * ROW, stop, ROW).map((position) => {
      const { bpm, quality, locked, trusted } = decision(fetal.closing(position));
      return {
        time_s: position / RATE_HZ,
        fetal_bpm: trusted ? bpm : null,
        maternal_bpm: locked ? null : gateMaternal(maternal, maternal.closing(position)),
        quality,
        reason: trusted ? null : locked ? Reason.MATERNAL_PULSE : explain(history, gaps, contact, position),
        irregular: false,
      };
    });

    const heardIn = range(fetal.closing(start), fetal.closing(stop) + 1).filter(
      (number) => decision(number).trusted,
    );
    const { trace, average_beat } = draw(history, heard, fetal, heardIn, start, stop);
    this.#fetal.forget(history.end);
    this.#maternal.forget(history.end);
    beats.sort((one, other) => one.time_s - other.time_s);
    return { beats, rates, traces: [trace], average_beat, contact: [contact] };
  }
}
