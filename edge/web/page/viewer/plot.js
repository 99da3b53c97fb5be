/** uPlot in the page's colours, and the marks that are drawn on it. */

/* global uPlot */

/** @import { Series, Span } from "./source.js" */

import { clock } from "../dom.js";

const FONT = "12px system-ui, sans-serif";
const AXIS_WIDTH = 52;
const TICKS_S = [
  ...[0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10_080].map((minutes) => 60 * minutes),
];

/** @param {string} name Of a colour in theme.css. */
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/**
 * @param {uPlot.Axis} [options]
 * @returns {uPlot.Axis}
 */
export const axis = (options) => ({
  font: FONT,
  stroke: () => colour("muted"),
  grid: { stroke: () => colour("line"), width: 1 },
  ticks: { show: false },
  gap: 4,
  ...options,
});

/** @param {uPlot.Axis} [options] */
export const valueAxis = (options) => axis({ size: AXIS_WIDTH, space: 22, ...options });

/**
 * Time into the run, over the time of day where that is known.
 * @param {boolean} labelled
 * @param {((time_s: number) => string) | null} timeOfDay
 */
export function timeAxis(labelled, timeOfDay = null) {
  /** @type {uPlot.Axis.Values} */
  const values = (_, ticks_s, __, ___, step_s) =>
    ticks_s.map((time_s) => {
      const elapsed = clock(time_s, step_s < 0.1 ? 2 : step_s < 1 ? 1 : 0);
      return labelled ? elapsed + (timeOfDay ? `\n${timeOfDay(time_s)}` : "") : "";
    });
  return axis({ incrs: TICKS_S, space: 70, size: labelled ? (timeOfDay ? 38 : 20) : 0, values });
}

/**
 * @param {string} name Of its colour.
 * @param {number} width
 * @returns {uPlot.Series}
 */
export const line = (name, width) => ({
  stroke: () => colour(name),
  width,
  pxAlign: false,
  // A value between two gaps has no line to be seen by.
  points: {
    show: false,
    size: 2 * width,
    filter: ({ data }, index) =>
      Array.from(data[index], (value, at) => {
        const alone = value !== null && data[index][at - 1] === null && data[index][at + 1] === null;
        return alone ? [at] : [];
      }).flat(),
  },
});

/**
 * A plot as wide as `parent`, of nothing yet.
 * @param {HTMLElement} parent
 * @param {Omit<uPlot.Options, "width">} options
 */
export function newPlot(parent, options) {
  const plot = new uPlot(
    {
      width: parent.clientWidth,
      padding: [6, 28, 6, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      ...options,
    },
    blank(options.series.length - 1),
    parent,
  );
  const resizing = new ResizeObserver(() => {
    if (parent.clientWidth) plot.setSize({ width: parent.clientWidth, height: options.height });
  });
  resizing.observe(parent);
  (plot.hooks.destroy ??= []).push(() => resizing.disconnect());
  return plot;
}

/**
 * @param {number} count
 * @returns {uPlot.AlignedData}
 */
export const blank = (count) => [[0, 1], ...Array.from({ length: count }, () => [null, null])];

/**
 * @param {Series[]} series All with the times of the first.
 * @returns {uPlot.AlignedData}
 */
export function dataOf(...series) {
  const [{ time_s, step_s, values }] = series;
  if (!values.length) return blank(series.length);
  return [values.map((_, at) => time_s + at * step_s), ...series.map((one) => one.values)];
}

/** Draws within a plot's frame, by time and by CSS pixels from its top. */
export class Marks {
  #plot;

  /**
   * A hook of uPlot's.
   * @param {(marks: Marks) => void} draw
   */
  static hook(draw) {
    return (/** @type {uPlot} */ plot) => {
      const { ctx, bbox } = plot;
      const marks = new Marks(plot);
      ctx.save();
      ctx.translate(bbox.left, bbox.top);
      ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
      ctx.beginPath();
      ctx.rect(0, 0, marks.width, marks.height);
      ctx.clip();
      Object.assign(ctx, { font: FONT, textAlign: "center", textBaseline: "middle" });
      draw(marks);
      ctx.restore();
    };
  }

  /** @param {uPlot} plot */
  constructor(plot) {
    this.#plot = plot;
    this.width = plot.bbox.width / uPlot.pxRatio;
    this.height = plot.bbox.height / uPlot.pxRatio;
  }

  /** @param {number} time_s */
  #x(time_s) {
    return Math.max(-this.width, Math.min(2 * this.width, this.#plot.valToPos(time_s, "x")));
  }

  /**
   * @param {(readonly [...Span, ...unknown[]])[]} spans
   * @param {string} name Of the colour.
   */
  bands(spans, name, { height = this.height, least = 0 } = {}) {
    this.#plot.ctx.fillStyle = colour(name);
    for (const [from_s, to_s] of spans) {
      const [left, right] = [this.#x(from_s), this.#x(to_s)];
      const width = Math.max(least, right - left);
      this.#plot.ctx.fillRect((left + right - width) / 2, 0, width, height);
    }
  }

  /**
   * @param {number[]} times_s
   * @param {string} name Of the colour.
   */
  uprights(times_s, name) {
    this.bands(
      times_s.map((time_s) => [time_s, time_s]),
      name,
      { least: 1.5 },
    );
  }

  /**
   * @param {number[]} times_s
   * @param {string} symbol
   * @param {number} y
   * @param {string} name Of the colour.
   */
  symbols(times_s, symbol, y, name) {
    this.#plot.ctx.fillStyle = colour(name);
    for (const time_s of times_s) this.#plot.ctx.fillText(symbol, this.#x(time_s), y);
  }

  /**
   * Words under a point of the plot, moved inwards at its edges.
   * @param {number} time_s
   * @param {number} value
   * @param {string} words
   */
  callOut(time_s, value, words) {
    const { ctx } = this.#plot;
    const [x, half] = [this.#x(time_s), ctx.measureText(words).width / 2 + 2];
    if (x < 0 || x > this.width) return;
    const y = Math.min(this.#plot.valToPos(value, "y") + 11, this.height - 7);
    const at = /** @type {const} */ ([words, Math.max(half, Math.min(x, this.width - half)), y]);
    Object.assign(ctx, {
      strokeStyle: colour("card"),
      fillStyle: colour("ink"),
      lineWidth: 3,
      lineJoin: "round",
    });
    ctx.strokeText(...at);
    ctx.fillText(...at);
  }

  /**
   * Words within a span: level if they fit, else upright, else none. Returns whether they did.
   * @param {Span} span
   * @param {string} words
   * @param {boolean} atFoot Only level, and in the plot's lowest line.
   */
  label([from_s, to_s], words, atFoot) {
    const { ctx } = this.#plot;
    const [left, right] = [Math.max(0, this.#x(from_s)), Math.min(this.width, this.#x(to_s))];
    if (right - left < 12) return false;
    const length = ctx.measureText(words).width + 4;
    if (length > Math.max(right - left, atFoot ? 0 : this.height)) return false;
    ctx.save();
    const level = atFoot ? this.height - 7 : this.height / 8;
    ctx.translate((left + right) / 2, length > right - left ? length / 2 + 4 : level);
    if (length > right - left) ctx.rotate(-Math.PI / 2);
    ctx.fillStyle = colour("muted");
    ctx.fillText(words, 0, 0);
    ctx.restore();
    return true;
  }
}
