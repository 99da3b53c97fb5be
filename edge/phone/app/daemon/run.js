/** edge/daemon/loop.py: one stream of blocks, through the engine, into storage and to the page. */

/** @import { Origin, Update } from "../../../web/page/feed.js" */
/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Network } from "../models/network.js" */
/** @import { Results, Trace } from "../results.js" */

import { RATE_HZ } from "python/edge/results.js";
import { EventKind } from "python/edge/runs/events.js";

import { FecgError } from "../blocks.js";
import { Engine } from "../engine/engine.js";
import { RunWriter } from "../runs/writer.js";
import { Hearts } from "./hearts.js";
import { Present } from "./present.js";

/** @typedef {Pick<Update, "rates" | "irregular_s" | "uterine" | "beats" | "traces" | "events">} News */

/** @returns {News} */
export const noNews = () => ({ rates: [], irregular_s: [], uterine: [], beats: [], traces: [], events: [] });

/**
 * @param {Pick<Results, "rates">} results
 * @returns {Pick<Update, "rates" | "irregular_s">}
 */
export const ratesForPage = ({ rates }) => ({
  rates: rates.map((rate) => [rate.time_s, rate.fetal_bpm, rate.maternal_bpm, rate.quality]),
  irregular_s: rates.flatMap((rate) => (rate.irregular ? rate.time_s : [])),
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
  #lead;
  #leads;
  #engine;
  #writer;
  #hearts = new Hearts();
  #news = noNews();
  #link_was_up = true;
  #was_saving = true;

  /**
   * @param {string} source
   * @param {Origin} origin
   * @param {StreamInfo} info
   * @param {number} lead The one to follow, from 0. All are saved.
   * @param {Network} model
   * @param {number} now_s
   */
  constructor(source, origin, info, lead, model, now_s) {
    this.#lead = lead;
    this.#leads = info.labels.length;
    if (lead >= this.#leads) throw new FecgError(`This belt has no lead ${lead + 1}. Choose another below.`);
    this.present = new Present(info.rate_hz, now_s);
    this.#engine = new Engine({ ...info, labels: [info.labels[lead]] }, model);
    this.#writer = new RunWriter(source, origin, model.name, info, new Date(1000 * now_s));
    const { name, started } = this.#writer.summary;
    this.about = {
      name,
      started,
      source,
      origin,
      model: model.name,
      unit: info.unit,
      labels: [info.labels[lead]],
    };
  }

  /** How long the belt has been sending with no heart in it. The leads that are not followed may hold one. */
  get idle_s() {
    return this.#leads > 1 ? 0 : this.#hearts.idle_s;
  }

  /**
   * @param {Block} block
   * @param {number} now_s
   */
  async take(block, now_s) {
    this.present.receive(block, now_s);
    this.#writer.addBlock(block);
    this.#add(
      await this.#engine.push({
        ...block,
        samples: [block.samples[this.#lead]],
        lead_off: [block.lead_off[this.#lead]],
      }),
    );
  }

  /**
   * @param {string} kind
   * @param {number} time_s
   */
  note(kind, time_s, note = "") {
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
      this.note(present.link_up ? EventKind.LINK_BACK : EventKind.LINK_LOST, present.link_changed_s);
    }
    if (!error !== this.#was_saving) {
      this.note(error ? EventKind.NOT_SAVING : EventKind.SAVING_AGAIN, present.time_s(now_s), error ?? "");
    }
    [this.#link_was_up, this.#was_saving] = [present.link_up, !error];
    this.#writer.saveIfDue(now_s);

    const [now, news] = [present.describe(), this.#news];
    this.#news = noNews();
    if (error) now.status.notices.push(`Not saving: ${error} Monitoring goes on, but is not being recorded.`);
    if (this.#leads > 1) now.status.notices.push(`Following lead ${this.#lead + 1} of ${this.#leads}.`);
    return { ...now, ...news };
  }

  /** Returns whether all of the run was saved. */
  async close() {
    try {
      this.#add(await this.#engine.flush());
    } finally {
      await this.#writer.close();
    }
    return this.#writer.saved_all;
  }

  /** @param {Results} results */
  #add(results) {
    this.present.analysed(results);
    this.#writer.addResults(results);
    this.#hearts.add(results);
    const { rates, irregular_s } = ratesForPage(results);
    this.#news.rates = this.#news.rates.concat(rates);
    this.#news.irregular_s = this.#news.irregular_s.concat(irregular_s);
    this.#news.beats = this.#news.beats.concat(results.beats);
    this.#news.traces = this.#news.traces.concat(results.traces.map(traceForPage));
  }
}
