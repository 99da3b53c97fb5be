/** Keeps a run as it goes. Slow or full storage never holds up monitoring. */

/** @import { Origin, RunEvent } from "../../../web/page/feed.js" */
/** @import { Block, StreamInfo } from "../blocks.js" */
/** @import { Results } from "../results.js" */
/** @import { Piece, Summary } from "./store.js" */

import { MODEL_SHA256 } from "python/edge/phone/facts.js";
import { MISSING, STEPS_PER_UV } from "python/edge/runs/waveform.js";
import { _GAIN as RAW_GAIN } from "python/firmware_bridge/recordings/raw_record.js";

import { messageOf } from "../../../web/page/dom.js";
import { endIndex } from "../blocks.js";
import { clip } from "../numbers.js";
import { save } from "./store.js";

const SAVE_EVERY_S = 1;
const MAX_WAITING = 600; // pieces: ten minutes can wait in memory while room is made
const FULL = "this phone's storage is full. Download and delete earlier runs.";

/** @returns {Piece} */
const emptyPiece = () => ({
  raw: [],
  fetal: [],
  beats: [],
  rates: [],
  events: [],
  uterine: [],
  lead_figures: [],
});

/**
 * @param {number} value
 * @param {number} gain
 */
const steps = (value, gain) =>
  Number.isNaN(value) ? MISSING : clip(Math.round(value * gain), MISSING + 1, -MISSING - 1);

/**
 * @param {number} first
 * @param {ArrayLike<number>[]} columns
 */
function frames(first, columns) {
  const width = columns.length;
  const values = Int32Array.from(
    { length: width * columns[0].length },
    (_, at) => columns[at % width][Math.floor(at / width)],
  );
  return { first, values };
}

/**
 * ISO 8601 in the phone's time zone, so that a report gives the hour that the wearer remembers.
 * @param {Date} date
 */
function localTime(date) {
  const east_ms = -60_000 * date.getTimezoneOffset();
  const zone = new Date(Math.abs(east_ms)).toISOString().slice(11, 16);
  return new Date(date.getTime() + east_ms).toISOString().slice(0, 19) + (east_ms < 0 ? "-" : "+") + zone;
}

export class RunWriter {
  /** @type {string | null} Why the last attempt to save failed. */
  error = null;
  #piece = emptyPiece();
  #count = 0;
  /** @type {[number, Piece][]} */
  #waiting = [];
  #dropped = false;
  #summary_changed = false;
  #saved_s = 0;
  /** @type {Promise<void> | null} */
  #saving = null;

  /**
   * @param {string} source
   * @param {Origin} origin
   * @param {string} model
   * @param {StreamInfo} info
   * @param {Date} date
   */
  constructor(source, origin, model, { rate_hz, labels, unit }, date) {
    const started = localTime(date);
    // The milliseconds keep two runs apart when they start in one second, or in the hour that autumn repeats.
    const name = `${started.slice(0, 19).replace("T", "_").replaceAll(":", "-")}-${date.getMilliseconds()}`;
    /** @type {Summary} */
    this.summary = {
      name,
      source,
      origin,
      model,
      model_sha256: MODEL_SHA256,
      started,
      complete: false,
      duration_s: 0,
      rate_hz,
      leads: labels,
      unit,
      average_beat: null,
      participant: null,
      pregnancy_week: null,
    };
  }

  get saved_all() {
    return !this.#dropped && !this.#waiting.length;
  }

  /** @param {Block} block */
  addBlock(block) {
    const leads = block.samples.map((lead) => lead.map((value) => steps(value, RAW_GAIN)));
    const status = leads[0].map((_, at) =>
      block.lead_off.reduce((bits, off, lead) => bits | (off[at] << (lead + 1)), 1),
    );
    const [fresh, last] = [frames(block.first_index, [...leads, status]), this.#piece.raw.at(-1)];
    // An eight-lead belt sends fifty packets a second, and storage is slow on small arrays.
    if (last && last.first + last.values.length / (leads.length + 1) === fresh.first) {
      const joined = new Int32Array(last.values.length + fresh.values.length);
      joined.set(last.values);
      joined.set(fresh.values, last.values.length);
      last.values = joined;
    } else this.#piece.raw.push(fresh);
    this.summary.duration_s = endIndex(block) / this.summary.rate_hz;
  }

  /** @param {Results} results */
  addResults({ beats, rates, traces, average_beat, uterine, lead_figures }) {
    for (const row of uterine) this.#piece.uterine.push(row);
    for (const row of lead_figures) this.#piece.lead_figures.push(row);
    for (const beat of beats) this.#piece.beats.push(beat);
    for (const rate of rates) this.#piece.rates.push(rate);
    for (const { first_index, fetal, abdominal, heard } of traces) {
      const columns = [fetal, abdominal].map((signal) => signal.map((value) => steps(value, STEPS_PER_UV)));
      if (heard) {
        // The zeros are the mask, so a sample that is heard is at least one step.
        const mask = (/** @type {number} */ step, /** @type {number} */ at) =>
          heard[at] ? step || (fetal[at] < 0 ? -1 : 1) : 0;
        columns[0] = columns[0].map((step, at) => (step === MISSING ? step : mask(step, at)));
        this.summary.exact_zeros = true;
      }
      this.#piece.fetal.push(frames(first_index, columns));
    }
    this.summary.average_beat = average_beat ?? this.summary.average_beat;
  }

  /** @param {RunEvent} event */
  addEvent(event) {
    this.#piece.events.push(event);
  }

  /**
   * @param {string} code
   * @param {number | null} week
   */
  setParticipant(code, week) {
    Object.assign(this.summary, { participant: code || null, pregnancy_week: week });
    this.#summary_changed = true;
  }

  /** @param {number} now_s */
  saveIfDue(now_s) {
    if (Math.abs(now_s - this.#saved_s) < SAVE_EVERY_S) return;
    this.#saved_s = now_s;
    this.#endPiece();
    if ((this.#waiting.length || this.#summary_changed) && !this.summary.complete)
      this.#saving ??= this.#save();
  }

  /** @param {number} [cut_s] What came from this time on is no part of the run. */
  async close(cut_s = Infinity) {
    await this.#saving;
    this.#endPiece();
    if (cut_s < this.summary.duration_s) this.summary.cut_s = this.summary.duration_s = cut_s;
    this.summary.complete = true;
    await this.#save();
  }

  #endPiece() {
    if (Object.values(this.#piece).every((list) => !list.length)) return;
    this.#waiting.push([this.#count++, this.#piece]);
    this.#piece = emptyPiece();
    if (this.#waiting.length > MAX_WAITING) {
      this.#waiting.shift();
      this.#dropped = true;
    }
  }

  async #save() {
    const pieces = [...this.#waiting];
    this.#summary_changed = false;
    try {
      await save({ ...this.summary }, pieces);
      this.#waiting = this.#waiting.filter((piece) => !pieces.includes(piece));
      this.error = null;
    } catch (error) {
      this.#summary_changed = true;
      const full = error instanceof DOMException && error.name === "QuotaExceededError";
      this.error = full ? FULL : `this browser refuses storage (${messageOf(error)}).`;
    }
    this.#saving = null;
  }
}
