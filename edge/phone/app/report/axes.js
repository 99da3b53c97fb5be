/** A plot on the paper: the little that the report needs of matplotlib. Widths are in points, as there. */

/** @import { Sheet } from "./paper.js" */

import { GREY } from "python/edge/report/paper.js";
import { GRID, SHADE } from "python/edge/report/strip.js";

import { runs } from "../dsp/arrays.js";
import { clip, range } from "../numbers.js";
import { CM_PER_POINT } from "./paper.js";

const TICK_CM = 2 * CM_PER_POINT;
const MOST_TICKS = 5;
const DASHES = [5, 4]; // in line widths

/** @param {number} value */
const numeral = (value) => String(Number(value.toPrecision(6))).replace("-", "−");

/**
 * A few round values within some limits.
 * @param {number[]} limits
 */
export function roundTicks([low, high]) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / MOST_TICKS));
  const step = decade * ([1, 2, 5].find((size) => size * decade * MOST_TICKS >= high - low) ?? 10);
  return range(Math.ceil(low / step), high / step).map((count) => count * step);
}

/** Later things cover earlier ones, so shade first, then the grid, then the lines. */
export class Axes {
  #sheet;
  #box_cm;

  /**
   * @param {Sheet} sheet
   * @param {number[]} box_cm Left, top, width and height.
   * @param {number[]} xlim
   * @param {number[]} ylim
   */
  constructor(sheet, box_cm, xlim, ylim) {
    this.#sheet = sheet;
    this.#box_cm = box_cm;
    this.xlim = xlim;
    this.ylim = ylim;
  }

  /** @param {number} value */
  x(value) {
    const [[left_cm, , width_cm], [low, high]] = [this.#box_cm, this.xlim];
    return left_cm + width_cm * clip((value - low) / (high - low), 0, 1);
  }

  /** @param {number} value */
  y(value) {
    const [[, top_cm, , height_cm], [low, high]] = [this.#box_cm, this.ylim];
    return top_cm + height_cm * clip((high - value) / (high - low), 0, 1);
  }

  /**
   * @param {string} colour
   * @param {number} width
   */
  #pen(colour, width, dashed = false) {
    const width_cm = width * CM_PER_POINT;
    const pdf = this.#sheet.pdf
      .setDrawColor(colour)
      .setLineWidth(width_cm)
      .setLineCap("round")
      .setLineJoin("round");
    return pdf.setLineDashPattern(dashed ? DASHES.map((length) => length * width_cm) : [], 0);
  }

  /**
   * A line that breaks at NaN. A lone value is a dot.
   * @param {ArrayLike<number>} values
   * @param {(at: number) => number} placeOf
   * @param {string} colour
   * @param {number} width
   */
  plot(values, placeOf, colour, width, dashed = false) {
    const pdf = this.#pen(colour, width, dashed);
    for (const [start, stop] of runs(values.length, (at) => Number.isFinite(values[at]))) {
      pdf.moveTo(this.x(placeOf(start)), this.y(values[start]));
      for (let at = start; at < stop; at++) {
        if (values[at] === values[at - 1] && values[at] === values[at + 1]) continue;
        pdf.lineTo(this.x(placeOf(at)), this.y(values[at]));
      }
      pdf.stroke();
    }
  }

  /**
   * @param {number[][]} spans
   * @param {number} from_cm
   * @param {number} to_cm
   * @param {string} colour
   */
  bars(spans, from_cm, to_cm, colour) {
    const pdf = this.#sheet.pdf.setFillColor(colour);
    for (const [left_cm, right_cm] of spans.map((span) => span.map((value) => this.x(value)))) {
      if (right_cm > left_cm) pdf.rect(left_cm, from_cm, right_cm - left_cm, to_cm - from_cm, "F");
    }
  }

  /**
   * Shades where there is no value.
   * @param {ArrayLike<number>} values
   * @param {number} step
   */
  shade(values, step) {
    const gaps = runs(values.length, (at) => Number.isNaN(values[at]));
    const spans = gaps.map((gap) => gap.map((at) => this.xlim[0] + at * step));
    this.bars(spans, this.y(Infinity), this.y(-Infinity), SHADE);
  }

  /**
   * @param {number[]} xs
   * @param {number[]} ys
   * @param {number} width
   */
  grid(xs, ys, width, colour = GRID) {
    const pdf = this.#pen(colour, width);
    for (const x of xs) pdf.line(this.x(x), this.y(-Infinity), this.x(x), this.y(Infinity));
    for (const y of ys) pdf.line(this.x(-Infinity), this.y(y), this.x(Infinity), this.y(y));
  }

  /**
   * @param {number[]} ticks
   * @param {(tick: number) => string} label
   */
  xticks(ticks, label = numeral) {
    const bottom_cm = this.y(-Infinity);
    for (const tick of ticks) {
      this.#pen(GREY, 0.8).line(this.x(tick), bottom_cm, this.x(tick), bottom_cm + TICK_CM);
      this.#sheet.text(this.x(tick), bottom_cm + 0.38, label(tick), 7, { colour: GREY, align: "center" });
    }
  }

  /**
   * The outline, with the upright scale and its name.
   * @param {number[]} ticks
   * @param {string} name
   */
  frame(ticks, name, { colour = GREY, both_sides = false } = {}) {
    const [left_cm, top_cm, width_cm, height_cm] = this.#box_cm;
    this.#pen(GREY, 0.5).rect(left_cm, top_cm, width_cm, height_cm);
    for (const side of both_sides ? [-1, 1] : [-1]) {
      const [edge_cm, align] = [
        this.x(side * Infinity),
        side < 0 ? /** @type {const} */ ("right") : undefined,
      ];
      for (const tick of ticks) {
        this.#pen(GREY, 0.8).line(edge_cm, this.y(tick), edge_cm + side * TICK_CM, this.y(tick));
        this.#sheet.text(edge_cm + side * 0.19, this.y(tick) + 0.09, numeral(tick), 7, {
          colour: GREY,
          align,
        });
      }
    }
    const room_cm = 0.38 + 0.16 * Math.max(0, ...ticks.map((tick) => numeral(tick).length));
    this.#sheet.text(left_cm - room_cm, top_cm + height_cm / 2, name, 7, {
      colour,
      align: "center",
      upright: true,
    });
  }
}
