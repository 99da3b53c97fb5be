/** The long average of the fetal beat on ECG paper, with its noise band and the marks of its intervals. */

/** @import { Corrector } from "./corrector.js" */
/** @import { Average, Overview, Rows, RunSource } from "./source.js" */

import { byId, clock, make, say, unitSymbol } from "../dom.js";
import { Pen } from "../pen.js";

const [FINE_MS, BOLD_EVERY] = [10, 4]; // a bold square is ECG paper's small one, of 40 ms
const LABELS = 32; // pixels above the beat, for two rows of the marks' names
/** Each mark's name, and where it is first put when the engine found none. */
const MARKS = Object.entries({
  p_onset_ms: { name: "P starts", usual_ms: -130 },
  qrs_onset_ms: { name: "QRS starts", usual_ms: -25 },
  qrs_end_ms: { name: "QRS ends", usual_ms: 25 },
  t_end_ms: { name: "T ends", usual_ms: 210 },
});

/**
 * @param {string} title
 * @param {Rows} rows
 */
export function tableOf(title, rows) {
  const lines = rows.map(([name, value]) =>
    make("tr", {}, make("th", { scope: "row" }, name), make("td", {}, value)),
  );
  return make("table", {}, make("caption", {}, title), ...lines);
}

export class ShapeCard {
  #source;
  #corrector;
  #closed;
  #unit;
  #paper = byId("shape-paper", HTMLElement);
  #when = byId("shape-when", HTMLSelectElement);
  #lead = byId("shape-lead", HTMLSelectElement);
  #canvas = make("canvas", { role: "img", ariaLabel: "The long average of the fetal beat" });
  /** @type {Average | null} */
  #average = null;

  /**
   * @param {RunSource} source
   * @param {Overview} overview
   * @param {Corrector} corrector
   * @param {AbortSignal} closed
   */
  constructor(source, { labels, unit }, corrector, closed) {
    this.#source = source;
    this.#corrector = corrector;
    this.#closed = closed;
    this.#unit = unitSymbol(unit);
    byId("view-shape", HTMLElement).hidden = true;
    this.#lead.replaceChildren(...["Best combination", ...labels].map((label) => new Option(label)));
    this.#lead.onchange = () => this.redraw();
    this.#when.onchange = () => this.load(Number(this.#when.value));
  }

  async load(start_s = this.#average?.start_s) {
    const { spans, average } = await this.#source.shape(start_s);
    if (this.#closed.aborted) return;
    this.#average = average;
    byId("view-shape", HTMLElement).hidden = !average;
    if (!average) return;
    const options = spans.map(
      (span) => new Option(span.map((time_s) => clock(time_s)).join(" to "), `${span[0]}`),
    );
    this.#when.replaceChildren(...options);
    this.#when.value = `${average.start_s}`;
    byId("shape-figures", HTMLElement).replaceChildren(tableOf(`From ${average.beats} beats`, average.rows));
    const focused = document.activeElement?.id;
    const calipers = MARKS.map(([key, mark]) => this.#caliper(average, key, mark));
    this.#paper.replaceChildren(this.#canvas, ...calipers.map(({ slider }) => slider));
    byId("shape-marks", HTMLElement).replaceChildren(...calipers.map(({ label }) => label));
    if (focused?.startsWith("caliper-")) document.getElementById(focused)?.focus({ preventScroll: true });
    this.redraw();
  }

  redraw() {
    if (!this.#average) return;
    const { samples, noise, leads, lead_noise, marks } = this.#average;
    for (const slider of this.#paper.querySelectorAll("input"))
      slider.hidden = !this.#corrector.on || marks[slider.name] === null;
    byId("shape-marks", HTMLElement).hidden = !this.#corrector.on;
    const lead = this.#lead.selectedIndex - 1;
    const values = (lead < 0 ? samples : leads[lead]).filter((value) => value !== null);
    const band = lead < 0 ? noise : (lead_noise[lead] ?? 0);
    const pen = new Pen(this.#canvas);
    if (!values.length) return pen.text("This lead had no signal.", pen.width / 2, pen.height / 2, "center");

    const [first_ms, last_ms] = timesOf(this.#average);
    const x = (/** @type {number} */ ms) => ((ms - first_ms) / (last_ms - first_ms)) * pen.width;
    const [low, high] = [Math.min(...values) - band, Math.max(...values) + band];
    // Squares are square, and a bold one is a round number of units high.
    const fine = x(FINE_MS) - x(0);
    const least = ((high - low || 1) * fine * BOLD_EVERY) / (pen.height - LABELS - 8);
    const steps = [1, 2, 2.5, 4, 5, 10].map((step) => step * 10 ** Math.floor(Math.log10(least)));
    const bold = steps.find((step) => step >= least) ?? least;
    const y = (/** @type {number} */ value) =>
      (pen.height + LABELS) / 2 - ((value - (low + high) / 2) / bold) * fine * BOLD_EVERY;
    const lines = Math.ceil(Math.max(pen.width, pen.height) / fine);
    for (let line = -lines; line <= lines; line++) {
      const colour = line % BOLD_EVERY ? "paper-fine" : "paper-bold";
      pen.rule(x(0) + line * fine, LABELS, 0, pen.height, colour);
      if (y(0) + line * fine >= LABELS) pen.rule(0, y(0) + line * fine, pen.width, 0, colour);
    }
    /** @type {(shift: number) => [number, number][]} */
    const curve = (shift) =>
      values.map((value, at) => [(at / (values.length - 1)) * pen.width, y(value + shift)]);
    pen.line([...curve(band), ...curve(-band).reverse()], "gap", 1);
    pen.context.fill();
    pen.line(curve(0), "fetal", 1.75);
    for (const [at, [key, { name }]] of MARKS.entries()) {
      const [ms, row] = [marks[key], 8 + 14 * (at % 2)];
      if (ms === null) continue;
      pen.rule(x(ms), row + 7, 0, pen.height, "ink");
      pen.text(
        name,
        Math.max(28, Math.min(x(ms), pen.width - 28)),
        row,
        at === 1 ? "right" : "center",
        "ink",
      );
    }
    const scale = `A bold square is ${FINE_MS * BOLD_EVERY} ms by ${Number(bold.toPrecision(2))} ${this.#unit}.`;
    say(
      byId("shape-scale", HTMLElement),
      `${scale} The band is the noise. Under Correct, the marks can be dragged.`,
    );
  }

  /**
   * A slider that moves a mark, and a box that places it or takes it away.
   * @param {Average} average
   * @param {string} key
   * @param {{name: string, usual_ms: number}} mark
   */
  #caliper(average, key, { name, usual_ms }) {
    const { marks, start_s } = average;
    const [min, max] = timesOf(average).map(String);
    const value = `${marks[key] ?? usual_ms}`;
    const slider = make("input", {
      id: `caliper-${key}`,
      name: key,
      type: "range",
      min,
      max,
      value,
      ariaLabel: `${name}, ms`,
    });
    const box = Object.assign(make("input", { type: "checkbox" }), { checked: marks[key] !== null });
    slider.oninput = box.oninput = () => {
      marks[key] = box.checked ? slider.valueAsNumber : null;
      this.redraw();
    };
    slider.onchange = box.onchange = () =>
      this.#corrector.save({ kind: "caliper", heart: "fetal", time_s: start_s, marks: { ...marks } });
    return { slider, label: make("label", {}, box, ` ${name} `) };
  }
}

/**
 * Of its first and last sample, from the R wave.
 * @param {Average} average
 */
function timesOf({ samples, r_index, rate_hz }) {
  return [0, samples.length - 1].map((index) => ((index - r_index) * 1000) / rate_hz);
}
