/** edge/engine/output/reporter.py */

/** @import { Contact } from "../../../../web/page/feed.js" */
/** @import { Calibration } from "../../models/network.js" */
/** @import { Results } from "../../results.js" */
/** @import { RPeak } from "../beats.js" */
/** @import { Inference } from "../combining/inference.js" */
/** @import { History } from "../maternal/history.js" */
/** @import { Track } from "../tracking/follow.js" */

import { SEEN_CONFIDENCE } from "python/edge/engine/beats.js";
import { FETAL_REFRACTORY, LOCK_HOLD, MATERNAL_REFRACTORY, ROW } from "python/edge/engine/output/reporter.js";
import { MATERNAL_CONFIDENCE } from "python/edge/engine/quality/gate.js";
import { UNCHECKED } from "python/edge/engine/quality/guard.js";
import { CHECK_TURN, CONTACT_TURN, GAP, LOOK_AHEAD } from "python/edge/engine/timing.js";
import { RATE_HZ } from "python/edge/results.js";

import { range } from "../../numbers.js";
import { BeatSeries, peakAt } from "../beats.js";
import { whitened } from "../combining/inference.js";
import { assessContact, hasChanged } from "../quality/contact.js";
import { FetalGate, maternalRate, SteadyGate, WITHHELD } from "../quality/gate.js";
import { checkSignal, isTooBroad } from "../quality/guard.js";
import { Explainer } from "../quality/reasons.js";
import { isDue } from "../timing.js";
import { refine } from "../tracking/template.js";
import { FinalBeats } from "./final_beats.js";
import { Drawer } from "./waveform.js";

export class Reporter {
  #fetal = new FinalBeats("fetal", FETAL_REFRACTORY);
  #maternal = new FinalBeats("maternal", MATERNAL_REFRACTORY);
  #explainer = new Explainer();
  #drawer = new Drawer();
  /** @type {Contact[]} */
  #contact = [];
  #done = 0;
  #locked_until = 0;
  #last = WITHHELD;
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

  get steady() {
    return this.#last.steady;
  }

  /**
   * @param {History} history
   * @param {Inference} inference
   * @param {Track} track
   * @param {number} stop
   * @returns {Results}
   */
  report(history, inference, track, stop) {
    const start = this.#done;
    this.#done = stop;
    const { origin, mother } = history;
    const holes = history.holes();
    const gaps = holes.filter(([low, high]) => high - low > GAP);
    const fresh = this.#fetal.fresh(track.peaks, start, gaps);
    const refined = refine(inference.residual, origin, track.template, fresh);
    this.tracked = [...this.fetal_beats, ...this.#fetal.fresh(refined, start, gaps)];
    const fetal = new BeatSeries(this.tracked, gaps, holes);
    const detected = mother.beats.map((beat, at) => peakAt(beat + origin, mother.confidences[at]));
    const maternal = new BeatSeries(
      [...this.#maternal.settled, ...this.#maternal.fresh(detected, start, gaps)],
      gaps,
    );

    let gate;
    if (track.steady && mother.matcher && !isDue(history.end, CHECK_TURN)) {
      gate = new SteadyGate(fetal, this.#last);
    } else {
      const fit = inference.proven && !isTooBroad(history, inference.residual, this.tracked);
      const check = fit ? checkSignal(history, whitened(inference), fetal) : UNCHECKED;
      gate = new FetalGate(
        fetal,
        maternal,
        check,
        track.passed_over,
        history.end,
        this.#calibration,
        start,
        this.#last.trusted,
      );
    }
    this.#last = gate.decide(fetal.closing(stop));
    if (!track.steady || isDue(history.end, CONTACT_TURN) || hasChanged(history, this.#contact)) {
      const [levels, contact] = assessContact(history, stop);
      this.#contact = contact;
      this.#explainer.assess(levels, contact, stop);
    }

    const outages = gaps.filter(([from]) => stop === history.end - LOOK_AHEAD || from < stop - GAP);
    const rates = range(Math.ceil(start / ROW) * ROW, stop, ROW).map((position) => {
      const decision = gate.decide(fetal.closing(position));
      const { bpm, irregular, quality, locked, trusted } = decision;
      if (trusted) this.#explainer.noteRate(position);
      if (locked || trusted) this.#locked_until = position + (locked ? LOCK_HOLD : 0);
      return {
        time_s: position / RATE_HZ,
        fetal_bpm: trusted ? bpm : null,
        maternal_bpm:
          position < this.#locked_until ? null : maternalRate(maternal, maternal.closing(position)),
        quality,
        reason: trusted ? null : this.#explainer.explain(history, outages, decision, position),
        irregular: trusted && irregular,
      };
    });

    const heard = range(fetal.closing(start), fetal.closing(stop) + 1).filter(
      (number) => gate.decide(number).heard,
    );
    const { trace, average_beat } = this.#drawer.draw(
      history,
      inference,
      fetal,
      heard,
      [start, stop],
      track.steady,
    );
    const beats = this.#settle(fetal, maternal, gate, stop);
    this.#fetal.forget(history.end);
    this.#maternal.forget(history.end);
    return {
      beats,
      rates,
      traces: [trace],
      average_beat,
      contact: this.#contact,
      lead_figures: [],
      uterine: [],
      contractions: [],
    };
  }

  /**
   * @param {BeatSeries} fetal
   * @param {BeatSeries} maternal
   * @param {FetalGate | SteadyGate} gate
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
