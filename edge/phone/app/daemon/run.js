/** edge/daemon/loop.py: one stream of blocks, through the engine, into storage and to the page. */

/** @import { Origin, Update } from "../../../web/page/feed.js" */
/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Network } from "../models/network.js" */
/** @import { Contraction, Results, Trace } from "../results.js" */

import { AFTER_LAST_BEAT_S } from "python/edge/daemon/loop.js";
import { MAX_LEADS } from "python/edge/engine/engine.js";
import { RATE_HZ } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";

import { Engine } from "../engine/engine.js";
import { fixed } from "../format.js";
import { tidyNote } from "../runs/tables.js";
import { RunWriter } from "../runs/writer.js";
import { Hearts } from "./hearts.js";
import { Present } from "./present.js";

/** @typedef {Pick<Update, "rates" | "irregular_s" | "uterine" | "beats" | "traces" | "events">} News */

/** @returns {News} */
export const noNews = () => ({ rates: [], irregular_s: [], uterine: [], beats: [], traces: [], events: [] });

/**
 * @param {Pick<Results, "rates" | "uterine">} results
 * @returns {Pick<Update, "rates" | "irregular_s" | "uterine">}
 */
export const stripForPage = ({ rates, uterine }) => ({
  uterine: uterine.map(({ time_s, activity }) => [time_s, activity]),
  rates: rates.map((rate) => [rate.time_s, rate.fetal_bpm, rate.maternal_bpm, rate.quality]),
  irregular_s: rates.flatMap((rate) => (rate.irregular ? rate.time_s : [])),
});

/** @param {Contraction} contraction */
export const contractionEvent = ({ start_s, peak_s, stop_s }) => ({
  time_s: peak_s,
  kind: EventKind.CONTRACTION,
  note: `from ${fixed(start_s, 0)} to ${fixed(stop_s, 0)} s`,
});

/** @param {Float64Array} samples */
const withNulls = (samples) => Array.from(samples, (value) => (Number.isNaN(value) ? null : value));

/** @param {Trace} trace */
export const traceForPage = ({ first_index, abdominal, fetal, heard, residual }) => ({
  time_s: first_index / RATE_HZ,
  rate_hz: RATE_HZ,
  abdominal: withNulls(abdominal),
  fetal: withNulls(fetal),
  heard: Array.from(fetal, (value, at) => !Number.isNaN(value) && Boolean(heard ? heard[at] : value)),
  residual: residual ? withNulls(residual) : null,
});

export class Run {
  #engine;
  #writer;
  #hearts = new Hearts();
  #news = noNews();
  #link_was_up = true;
  #was_saving = true;
  #marked_s = 0;

  /**
   * @param {string} source
   * @param {Origin} origin
   * @param {StreamInfo} info
   * @param {Network} model
   * @param {number} now_s
   */
  constructor(source, origin, info, model, now_s) {
    const labels = info.labels.slice(0, MAX_LEADS);
    this.present = new Present(info.rate_hz, now_s);
    this.#engine = new Engine({ ...info, labels }, model);
    this.#writer = new RunWriter(source, origin, model.name, info, new Date(1000 * now_s));
    const { name, started } = this.#writer.summary;
    this.about = { name, started, source, origin, model: model.name, unit: info.unit, labels };
  }

  /** How long the belt has been sending with no heart on any lead. */
  get idle_s() {
    return this.#hearts.idle_s;
  }

  /**
   * @param {Block} block
   * @param {number} now_s
   */
  async take(block, now_s) {
    this.present.receive(block, now_s);
    this.#writer.addBlock(block);
    const [samples, lead_off] = [block.samples.slice(0, MAX_LEADS), block.lead_off.slice(0, MAX_LEADS)];
    this.#add(await this.#engine.push({ ...block, samples, lead_off }));
  }

  /**
   * @param {string} note
   * @param {number} now_s
   */
  markMovement(note, now_s) {
    this.#marked_s = this.present.time_s(now_s);
    this.#note(EventKind.MOVEMENT, this.#marked_s, tidyNote(note));
  }

  /**
   * @param {string} code
   * @param {number | null} week
   */
  setParticipant(code, week) {
    this.#writer.setParticipant(tidyNote(code), week);
  }

  /**
   * @param {string} kind
   * @param {number} time_s
   */
  #note(kind, time_s, note = "") {
    this.#news.events.push({ time_s, kind, note });
    this.#writer.addEvent({ time_s, kind, note });
  }

  /**
   * The present, and what is new since the last call.
   * @param {number} now_s
   */
  tick(now_s) {
    const { present } = this;
    const { error } = this.#writer;
    present.passTime(now_s);
    if (present.link_up !== this.#link_was_up) {
      this.#note(present.link_up ? EventKind.LINK_BACK : EventKind.LINK_LOST, present.link_changed_s);
    }
    if (!error !== this.#was_saving) {
      this.#note(error ? EventKind.NOT_SAVING : EventKind.SAVING_AGAIN, present.time_s(now_s), error ?? "");
    }
    [this.#link_was_up, this.#was_saving] = [present.link_up, !error];
    this.#writer.saveIfDue(now_s);

    const [now, news] = [present.describe(), this.#news];
    this.#news = noNews();
    if (error) now.status.notices.push(`Not saving: ${error} Monitoring goes on, but is not being recorded.`);
    const { leads, participant, pregnancy_week } = this.#writer.summary;
    if (leads.length > MAX_LEADS) {
      now.status.notices.push(`Following the first ${MAX_LEADS} of ${leads.length} leads. All are saved.`);
    }
    Object.assign(now.status, { participant: participant ?? "", week: pregnancy_week });
    return { ...now, ...news };
  }

  /**
   * Returns whether all of the run was saved.
   * @param {boolean} unworn Cuts off the time after the last heart. A run without any is kept whole.
   */
  async close(unworn) {
    try {
      this.#add(await this.#engine.flush());
    } finally {
      const { last_heard_s, last_fetal_rate_s } = this.#hearts;
      const last_s = Math.max(last_heard_s ?? Infinity, last_fetal_rate_s, this.#marked_s);
      await this.#writer.close(unworn ? Math.ceil(last_s + AFTER_LAST_BEAT_S) : Infinity);
    }
    return this.#writer.saved_all;
  }

  /** @param {Results} results */
  #add(results) {
    this.present.analysed(results);
    this.#writer.addResults(results);
    this.#hearts.add(results);
    for (const { kind, time_s, note } of results.contractions.map(contractionEvent))
      this.#note(kind, time_s, note);
    const { rates, irregular_s, uterine } = stripForPage(results);
    this.#news.uterine = this.#news.uterine.concat(uterine);
    this.#news.rates = this.#news.rates.concat(rates);
    this.#news.irregular_s = this.#news.irregular_s.concat(irregular_s);
    this.#news.beats = this.#news.beats.concat(results.beats);
    this.#news.traces = this.#news.traces.concat(results.traces.map(traceForPage));
  }
}
