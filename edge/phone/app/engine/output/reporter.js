/** edge/engine/output/reporter.py */

/** @import { Calibration } from "../../models/network.js" */
/** @import { Results } from "../../results.js" */
/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../history.js" */
/** @import { BeatEvidence } from "../tracking/evidence.js" */

import { SEEN_CONFIDENCE } from "python/edge/engine/beats.js";
import { BUMP_AREA } from "python/edge/engine/combining/inference.js";
import { FETAL_REFRACTORY, MATERNAL_REFRACTORY, ROW } from "python/edge/engine/output/reporter.js";
import { MATERNAL_CONFIDENCE } from "python/edge/engine/quality/gate.js";
import { UNCHECKED } from "python/edge/engine/quality/guard.js";
import { GAP, LOOK_AHEAD } from "python/edge/engine/timing.js";
import { WINDOW } from "python/edge/models/extractor.js";
import { RATE_HZ } from "python/edge/results.js";

import { clip, range, sum } from "../../numbers.js";
import { BeatSeries, peakAt } from "../beats.js";
import { assessContact } from "../quality/contact.js";
import { FetalGate, maternalRate } from "../quality/gate.js";
import { checkSignal } from "../quality/guard.js";
import { Explainer } from "../quality/reasons.js";
import { refine } from "../tracking/template.js";
import { FinalBeats } from "./final_beats.js";
import { draw } from "./waveform.js";

export class Reporter {
  #fetal = new FinalBeats("fetal", FETAL_REFRACTORY);
  #maternal = new FinalBeats("maternal", MATERNAL_REFRACTORY);
  #explainer = new Explainer();
  #done = 0;
  #calibration;
  /** @type {RPeak[]} */
  tracked = [];

  /** @param {Calibration} calibration */
  constructor(calibration) {
    this.#calibration = calibration;
  }

  get fetal_beats() {
    return this.#fetal.settled;
  }

  /**
   * @param {History} history
   * @param {Inference} inference
   * @param {BeatEvidence} evidence
   * @param {number[]} path
   * @param {number} stop
   * @returns {Results}
   */
  report(history, inference, evidence, path, stop) {
    const start = this.#done;
    this.#done = stop;
    const { origin, mother } = history;
    const gaps = history.gaps();
    const found = path.map((position) =>
      peakAt(position + history.end - WINDOW, evidence.confidence[position]),
    );
    const refined = refine(
      inference.residual,
      origin,
      this.fetal_beats,
      this.#fetal.fresh(found, start, gaps),
    );
    this.tracked = [...this.fetal_beats, ...this.#fetal.fresh(refined, start, gaps)];
    const fetal = new BeatSeries(this.tracked, gaps);
    const detected = mother.beats.map((beat, at) => peakAt(beat + origin, mother.confidences[at]));
    const maternal = new BeatSeries(
      [...this.#maternal.settled, ...this.#maternal.fresh(detected, start, gaps)],
      gaps,
    );

    const left_out =
      sum(inference.mask) / BUMP_AREA - sum(path.map((position) => inference.confidence[position]));
    const passed_over = clip(left_out / (path.length || 1), 0, 1);
    const check = inference.proven ? checkSignal(history, inference.residual, fetal) : UNCHECKED;
    const gate = new FetalGate(fetal, maternal, check, passed_over, history.end, this.#calibration);
    const [levels, contact] = assessContact(history, stop);
    this.#explainer.assess(levels, contact);

    const outages = gaps.filter(([from]) => stop === history.end - LOOK_AHEAD || from < stop - GAP);
    const rates = range(Math.ceil(start / ROW) * ROW, stop, ROW).map((position) => {
      const decision = gate.decide(fetal.closing(position));
      const { bpm, irregular, quality, locked, trusted } = decision;
      if (trusted) this.#explainer.noteRate(position);
      return {
        time_s: position / RATE_HZ,
        fetal_bpm: trusted ? bpm : null,
        maternal_bpm: locked ? null : maternalRate(maternal, maternal.closing(position)),
        quality,
        reason: trusted ? null : this.#explainer.explain(history, outages, decision, position),
        irregular: trusted && irregular,
      };
    });

    const heard = range(fetal.closing(start), fetal.closing(stop) + 1).filter(
      (number) => gate.decide(number).heard,
    );
    const { trace, average_beat } = draw(history, inference, fetal, heard, start, stop);
    const beats = this.#settle(fetal, maternal, gate, stop);
    this.#fetal.forget(history.end);
    this.#maternal.forget(history.end);
    return {
      beats,
      rates,
      traces: [trace],
      average_beat,
      contact,
      lead_figures: [],
      uterine: [],
      contractions: [],
    };
  }

  /**
   * @param {BeatSeries} fetal
   * @param {BeatSeries} maternal
   * @param {FetalGate} gate
   * @param {number} stop
   */
  #settle(fetal, maternal, gate, stop) {
    const beats = [];
    for (const number of this.#fetal.due(fetal, stop)) {
      const trusted = gate.decide(number).trusted || gate.decide(number + 1).trusted;
      beats.push(
        this.#fetal.settle(fetal, number, trusted && fetal.peaks[number].confidence >= SEEN_CONFIDENCE),
      );
    }
    for (const number of this.#maternal.due(maternal, stop)) {
      beats.push(
        this.#maternal.settle(maternal, number, maternal.peaks[number].confidence >= MATERNAL_CONFIDENCE),
      );
    }
    return beats.sort((one, other) => one.time_s - other.time_s);
  }
}
