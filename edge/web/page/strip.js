/**
 * The cardiotocograph's strip, at 1 or 3 cm a minute: the heart rates, at 20 bpm to the centimetre while they
 * are within 50 to 210 bpm, over the uterine activity.
 */

/** @import { RateRow } from "./feed.js" */
/** @import { History } from "./history.js" */

import { byId, clock, make, say } from "./dom.js";
import { Pen } from "./pen.js";
import { bpmRange, HIGH_BPM, LOW_BPM, UTERINE_TOP } from "./scales.js";

const BPM_PER_CM = 20;
const LEFT = 28;
const TOP = 8;
const BOTTOM = 20;
const AHEAD_CM = 0.25; // keeps the pen's tip off the edge
const [ROW_S, UTERINE_ROW_S] = [0.25, 1];
const BREAK_ROWS = 1.2; // rows further apart than this are not neighbours
const LABEL_ROOM = 16;
/** @type {Record<string, string>} The events that are listed under the strip, each before its own note. */
const EVENTS = {
  movement: "",
  heart_changed: "From here the trace may be another heart’s",
  two_hearts: "A second heart is heard. Which twin is which is not known",
  interference: "Interference",
};

/** Where times and rates fall on the canvas. */
class Paper {
  low = LOW_BPM;
  high = HIGH_BPM;

  /**
   * @param {Pen} pen
   * @param {number} cmPerMinute
   * @param {number} end_s The time to show at the right; the paper fills from the left until then.
   */
  constructor(pen, cmPerMinute, end_s) {
    this.bottom = pen.height - BOTTOM;
    this.cm = ((this.bottom - TOP) * BPM_PER_CM) / (HIGH_BPM - LOW_BPM);
    this.cm_s = 60 / cmPerMinute;
    this.span_s = ((pen.width - LEFT) / this.cm - AHEAD_CM) * this.cm_s;
    this.from_s = Math.max(0, end_s - this.span_s);
    this.to_s = this.from_s + this.span_s + AHEAD_CM * this.cm_s;
  }

  /** @param {number} time_s */
  x(time_s) {
    return LEFT + ((time_s - this.from_s) / this.cm_s) * this.cm;
  }

  /** @param {number} time_s */
  holds(time_s) {
    return time_s >= this.from_s && time_s <= this.to_s;
  }

  /** @param {[number, ...(number | null)[]][]} rows */
  widenFor(rows) {
    const rates = rows.flatMap((row) => [row[1] ?? LOW_BPM, row[2] ?? LOW_BPM]);
    [this.low, this.high] = bpmRange(Math.min(...rates), Math.max(...rates));
  }

  /** @param {number} bpm */
  y(bpm) {
    return TOP + ((this.high - bpm) / (this.high - this.low)) * (this.bottom - TOP);
  }
}

/**
 * @param {Pen} pen
 * @param {Paper} paper
 */
function drawGrid(pen, paper) {
  const half_s = paper.cm_s / 2;
  for (let bpm = paper.low; bpm <= paper.high; bpm += 10) {
    const labelled = bpm % 20 === 0;
    pen.rule(LEFT, paper.y(bpm), pen.width - LEFT, 0, labelled ? "line-strong" : "line");
    if (labelled) pen.text(String(bpm), LEFT - 4, paper.y(bpm) + 1, "right");
  }
  for (let half = Math.ceil(paper.from_s / half_s); half * half_s <= paper.to_s; half++) {
    const x = paper.x(half * half_s);
    const labelled = half % 6 === 0;
    pen.rule(x, TOP, 0, paper.bottom - TOP, labelled ? "line-strong" : "line");
    if (labelled && x < pen.width - LABEL_ROOM)
      pen.text(clock(half * half_s), x, paper.bottom + 12, "center");
  }
}

/**
 * @param {[number, ...(number | null)[]][]} rows
 * @param {number} column
 * @param {number} row_s
 * @param {Paper} paper
 * @returns {Generator<[number, number] | null>}
 */
function* points(rows, column, row_s, paper, y = (/** @type {number} */ bpm) => paper.y(bpm)) {
  let before_s = -Infinity;
  for (const row of rows) {
    const value = row[column];
    if (row[0] - before_s > BREAK_ROWS * row_s) yield null;
    yield value === null ? null : [paper.x(row[0]), y(value)];
    before_s = row[0];
  }
}

/**
 * @param {History} history
 * @param {Paper} paper
 */
function drawUterine({ uterine, events }, paper) {
  byId("uterus", HTMLElement).hidden = !uterine.length;
  if (!uterine.length) return;
  const pen = new Pen(byId("uterine", HTMLCanvasElement));
  const y = (/** @type {number} */ activity) => TOP + (1 - activity / UTERINE_TOP) * (pen.height - 2 * TOP);
  for (const activity of [0, UTERINE_TOP / 2, UTERINE_TOP]) {
    pen.rule(LEFT, y(activity), pen.width - LEFT, 0, "line");
    pen.text(String(activity), LEFT - 4, y(activity) + 1, "right");
  }
  for (let cm = Math.ceil(paper.from_s / paper.cm_s); cm * paper.cm_s <= paper.to_s; cm++) {
    pen.rule(paper.x(cm * paper.cm_s), TOP, 0, y(0) - TOP, cm % 3 ? "line" : "line-strong");
  }
  const rows = uterine.filter((row) => paper.holds(row[0]));
  pen.line(points(rows, 1, UTERINE_ROW_S, paper, y), "uterine", 2);
  if (rows.length && rows.every((row) => row[1] === null)) {
    pen.text("Cannot be told from this signal", (LEFT + pen.width) / 2, y(UTERINE_TOP / 4), "center");
  }
  for (const { kind, time_s } of events) {
    if (kind === "contraction" && paper.holds(time_s))
      pen.text("◆", paper.x(time_s), TOP, "center", "uterine");
  }
}

/**
 * @param {Pen} pen
 * @param {History} history
 * @param {Paper} paper
 */
function drawEvents(pen, { events }, paper) {
  const notes = [];
  for (const { kind, time_s, note } of events.toSorted((one, other) => one.time_s - other.time_s)) {
    if (!(kind in EVENTS && paper.holds(time_s))) continue;
    if (kind === "movement") pen.text("▲", paper.x(time_s), paper.bottom - 7, "center", "ink");
    if (kind === "heart_changed") pen.rule(paper.x(time_s) - 1, TOP, 2, paper.bottom - TOP, "caution");
    const words = [EVENTS[kind], note].filter(Boolean).join(": ");
    if (words) notes.push(make("li", {}, `${clock(time_s)} ${words}`));
  }
  byId("notes", HTMLElement).replaceChildren(...notes);
}

/** @param {number[]} rates */
const spanOf = (rates) => `from ${Math.round(Math.min(...rates))} to ${Math.round(Math.max(...rates))} bpm`;

/**
 * The strip in words, for a screen reader.
 * @param {RateRow[]} rows
 * @param {Paper} paper
 */
function describe(rows, paper) {
  const rates = rows.flatMap((row) => row[1] ?? []);
  const what = `Heart rates from ${clock(paper.from_s)} on`;
  if (!rates.length) return `${what}: no fetal rate.`;
  const share = Math.round((100 * rates.length) / rows.length);
  return `${what}: the baby's ${spanOf(rates)}, present ${share} % of the time.`;
}

export class Strip {
  #canvas = byId("strip", HTMLCanvasElement);
  #scroll = byId("scroll", HTMLInputElement);
  #toNow = byId("to-now", HTMLButtonElement);
  #speed = byId("speed", HTMLElement);
  /** @type {number | null} Set while the user is looking back. */
  #held_s = null;

  /** @param {() => void} redraw */
  constructor(redraw) {
    const hold = (/** @type {number | null} */ time_s) => {
      this.#held_s = time_s;
      redraw();
    };
    this.#speed.onchange = redraw;
    this.#toNow.onclick = () => hold(null);
    this.#scroll.oninput = () =>
      hold(this.#scroll.value === this.#scroll.max ? null : this.#scroll.valueAsNumber);
  }

  /**
   * @param {History} history
   * @param {number} now_s
   */
  draw(history, now_s) {
    if (this.#held_s !== null && this.#held_s > now_s) this.#held_s = null; // another run has begun
    const speed = /** @type {HTMLInputElement} */ (this.#speed.querySelector(":checked"));
    const pen = new Pen(this.#canvas);
    const paper = new Paper(pen, Number(speed.value), this.#held_s ?? now_s);
    const rows = history.rates.filter((row) => paper.holds(row[0]));
    const second = history.second_rates.filter((row) => paper.holds(row[0]));
    paper.widenFor([...rows, ...second]);
    const widened = paper.low < LOW_BPM || paper.high > HIGH_BPM;
    say(byId("widened", HTMLElement), widened ? `Scale widened: ${paper.low} to ${paper.high} bpm` : "");
    drawGrid(pen, paper);
    pen.line(points(rows, 2, ROW_S, paper), "maternal", 1);
    pen.line(points(rows, 1, ROW_S, paper), "fetal", 2);
    pen.line(points(second, 1, ROW_S, paper), "second", 2);
    byId("second-key", HTMLElement).hidden = !second.length;
    const irregular_s = history.irregular_s.filter((time_s) => paper.holds(time_s));
    for (const time_s of irregular_s) pen.rule(paper.x(time_s), TOP - 6, 0, 4, "ink");
    byId("irregular-key", HTMLElement).hidden = !irregular_s.length;
    drawUterine(history, paper);
    drawEvents(pen, history, paper);
    const other = second.length ? ` The other baby's: ${spanOf(second.map((row) => row[1]))}.` : "";
    this.#canvas.ariaLabel = describe(rows, paper) + other;
    this.#placeScroll((history.rates[0]?.[0] ?? now_s) + paper.span_s, now_s);
  }

  /**
   * @param {number} earliest_s
   * @param {number} now_s
   */
  #placeScroll(earliest_s, now_s) {
    const step = Number(this.#scroll.step);
    const [min, max] = [Math.floor(earliest_s / step) * step, Math.ceil(now_s / step) * step];
    Object.assign(this.#scroll, { min, max, value: this.#held_s ?? max, hidden: now_s <= earliest_s });
    this.#scroll.ariaValueText = this.#held_s === null ? "Now" : `Up to ${clock(this.#held_s)}`;
    this.#toNow.hidden = this.#held_s === null;
  }
}
