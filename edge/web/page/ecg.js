/**
 * One lane of ECG with its beats. Signal comes a second at a time, so the lane is drawn a little wider than
 * it shows and the browser slides it along: smooth, without a redraw for every frame.
 */

/** @import { Trace } from "./feed.js" */
/** @import { History } from "./history.js" */

import { byId, say } from "./dom.js";
import { Pen } from "./pen.js";

/** @typedef {"abdominal" | "fetal" | "residual"} Signal */

const PIXELS_PER_S = 90; // close to the 25 mm/s of ECG paper
const SLIDE_S = 1.5; // a second of signal, and room for its late arrival
const MARKS = 12; // the band at the top that holds the beats' dots
const STEPS = [1, 1.5, 2, 3, 5, 7, 10];

const still = matchMedia("(prefers-reduced-motion: reduce)");

/**
 * A round number that holds the signal. It stays while it fits, so that the trace does not breathe.
 * @param {number} peak
 * @param {number} current
 */
function rangeFor(peak, current) {
  if (!peak || (peak <= current && peak > current / 2.5)) return current;
  const decade = 10 ** Math.floor(Math.log10(peak));
  return Number(((STEPS.find((step) => step * decade >= peak) ?? 10) * decade).toPrecision(2));
}

/**
 * A high rank among the traces' peaks: one electrode pop does not flatten the seconds around it, and a slow
 * heart, with no beat in half of the traces, is not cut off.
 * @param {(number | null)[][]} pieces
 */
function typicalPeak(pieces) {
  const peaks = pieces.map((samples) => Math.max(0, ...samples.map((value) => Math.abs(value ?? 0))));
  const heard = peaks.filter(Boolean).sort((a, b) => a - b);
  return 1.15 * (heard[Math.floor(0.65 * heard.length)] ?? 0);
}

/**
 * Where no fetus is heard its ECG is a gap: a flat line would pass for a heart that has stopped.
 * @param {Trace} trace
 * @param {Signal} signal
 */
const samplesOf = (trace, signal) =>
  signal === "fetal"
    ? trace.fetal.map((value, at) => (trace.heard[at] ? value : null))
    : (trace[signal] ?? []);

/** @param {Trace} trace */
const endOf = (trace) => trace.time_s + trace.fetal.length / trace.rate_hz;

export class Lane {
  #canvas;
  #caption;
  #range = 0;
  #end_s = 0;
  #shown_s = 0;
  /** @type {Animation | undefined} */
  #slide;

  /** @param {string} id */
  constructor(id) {
    this.#canvas = byId(id, HTMLCanvasElement);
    this.#caption = byId(`${id}-range`, HTMLElement);
    this.#canvas.style.width = `calc(100% + ${SLIDE_S * PIXELS_PER_S}px)`;
  }

  /**
   * @param {History} history
   * @param {Signal} signal
   * @param {string} unit
   */
  draw({ traces, beats }, signal, unit) {
    const pen = new Pen(this.#canvas);
    const last = traces.at(-1);
    const end_s = last ? endOf(last) : 0;
    const x = (/** @type {number} */ time_s) => pen.width - (end_s - time_s) * PIXELS_PER_S;
    const visible = traces.filter((trace) => x(endOf(trace)) > 0);
    const pieces = visible.map((trace) => samplesOf(trace, signal));
    this.#range = rangeFor(typicalPeak(pieces), this.#range);

    for (let second = Math.floor(end_s); x(second) >= 0; second--)
      pen.rule(x(second), 0, 0, pen.height, "line");
    pen.line(this.#points(visible, pieces, x, pen.height), signal === "fetal" ? "fetal" : "ink", 1.25);
    for (const beat of beats) {
      const belongs = beat.heart === "fetal" || signal === "abdominal";
      if (beat.reliable && belongs) pen.dot(x(beat.time_s), MARKS / 2, beat.heart, beat.heart === "maternal");
    }
    const unheard = last && signal === "fetal" && !visible.some(({ heard }) => heard.includes(true));
    const scale = last && this.#range ? `±${this.#range} ${unit}` : "";
    say(this.#caption, unheard ? "not heard just now" : scale);
    this.#slideTo(end_s);
  }

  /**
   * @param {Trace[]} traces
   * @param {(number | null)[][]} pieces The samples of each trace.
   * @param {(time_s: number) => number} x
   * @param {number} height
   * @returns {Generator<[number, number] | null>}
   */
  *#points(traces, pieces, x, height) {
    const half = (height - MARKS) / 2;
    let next_s = 0;
    for (const [at, trace] of traces.entries()) {
      if (Math.abs(trace.time_s - next_s) > 1 / trace.rate_hz) yield null;
      for (const [index, value] of pieces[at].entries()) {
        const share = Math.max(-1, Math.min(1, (value ?? 0) / (this.#range || 1)));
        yield value === null ? null : [x(trace.time_s + index / trace.rate_hz), MARKS + half * (1 - share)];
      }
      next_s = endOf(trace);
    }
  }

  /** @param {number} end_s */
  #slideTo(end_s) {
    const reached_s = Math.min(this.#end_s, this.#shown_s + Number(this.#slide?.currentTime ?? 0) / 1000);
    const left_s = still.matches ? 0 : Math.max(0, Math.min(SLIDE_S, end_s - reached_s));
    [this.#shown_s, this.#end_s] = [end_s - left_s, end_s];
    const at = (/** @type {number} */ time_s) => `${(time_s - SLIDE_S) * PIXELS_PER_S}px`;
    this.#slide?.cancel();
    this.#slide = this.#canvas.animate(
      { translate: [at(left_s), at(0)] },
      { duration: 1000 * left_s, fill: "forwards" },
    );
  }
}
