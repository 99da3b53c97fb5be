/** The viewer's strip: heart rates over uterine activity, with gaps, events and the seconds chosen. */

/** @import { Corrector } from "./corrector.js" */
/** @import { Overview, Rates, Span } from "./source.js" */
/** @import { Timeline } from "./timeline.js" */

import { byId, clock, make, say } from "../dom.js";
import { bpmRange, UTERINE_TOP } from "../scales.js";
import { drawGaps, gapsIn, inWords, timeByReason } from "./gaps.js";
import { addControls, addGestures } from "./gestures.js";
import { dataOf, line, Marks, newPlot, timeAxis, valueAxis } from "./plot.js";
import { middleOf } from "./timeline.js";

const HINT = "Tap the strip to see its signals. Drag to pan; scroll or pinch to zoom.";
const SAME_S = 1e-6;
const CALL_OUT_BPM = 10; // of room under the lowest rate, for its words
/** @type {Record<string, string>} The events that are listed under the strip. */
const EVENTS = {
  heart_changed: "May be another heart from here",
  two_hearts: "Two hearts heard",
  interference: "Interference",
};

/**
 * The hour as the wearer knew it, wherever the run is viewed.
 * @param {string} started
 */
function clockFrom(started) {
  const began_ms = Date.parse(`${started.slice(0, 19)}Z`);
  return (/** @type {number} */ time_s) => new Date(began_ms + 1000 * time_s).toISOString().slice(11, 16);
}

/** @param {number} length_s */
const lasting = (length_s) =>
  length_s < 100 ? `${Number(length_s.toPrecision(2))} s` : `${Math.round(length_s / 60)} min`;

export class RatesCard {
  #timeline;
  #rates;
  #uterine;
  #overview;

  /**
   * @param {Timeline} timeline
   * @param {() => Overview} overview
   * @param {Corrector} corrector
   */
  constructor(timeline, overview, corrector) {
    this.#timeline = timeline;
    this.#overview = overview;
    const { started } = overview();
    const x = { time: false, range: () => timeline.strip };
    const inView = () => gapsIn(overview().gaps, timeline.strip);
    const chosen = (/** @type {Marks} */ marks) => {
      marks.bands([timeline.signals], "chosen");
      marks.uprights(timeline.signals, "chosen-edge");
    };
    const timesOf = (/** @type {string} */ kind) =>
      overview().events.flatMap((event) => (event.kind === kind ? event.time_s : []));
    const measured = { ...line("muted", 1), dash: [3, 3] };
    this.#rates = newPlot(byId("view-rates", HTMLElement), {
      height: 300,
      scales: { x, y: { range: (_, low, high) => bpmRange(low && low - CALL_OUT_BPM, high) } },
      axes: [timeAxis(true, started ? clockFrom(started) : null), valueAxis({ incrs: [20, 40], space: 14 })],
      series: [{}, line("maternal", 1), line("fetal", 1.5), line("second", 1.5), measured, measured],
      hooks: {
        drawAxes: [
          Marks.hook((marks) => drawGaps(marks, inView())),
          Marks.hook((marks) => corrector.draw(marks)),
        ],
        draw: [
          Marks.hook((marks) => {
            chosen(marks);
            marks.bands(overview().irregular, "ink", { height: 4, least: 1 });
            marks.symbols(timesOf("movement"), "▲", marks.height - 7, "ink");
            marks.uprights(timesOf("heart_changed"), "ink");
            marks.symbols(timesOf("heart_changed"), "⇄", marks.height - 7, "ink");
            this.#drawLowest(marks);
          }),
        ],
        setCursor: [(plot) => this.#readOut(plot)],
      },
    });
    this.#uterine = newPlot(byId("view-uterine", HTMLElement), {
      height: 90,
      scales: { x, y: { range: [0, UTERINE_TOP] } },
      axes: [timeAxis(false), valueAxis({ incrs: [UTERINE_TOP / 2] })],
      series: [{}, line("uterine", 1.5)],
      hooks: {
        draw: [
          Marks.hook(chosen),
          Marks.hook((marks) => marks.symbols(timesOf("contraction"), "◆", 7, "uterine")),
        ],
      },
    });
    for (const plot of [this.#rates, this.#uterine])
      addGestures(plot.over, timeline, "strip", corrector.grabStretch);
    addControls(byId("view-strip", HTMLElement), timeline, "strip");
    byId("next-gap", HTMLButtonElement).onclick = () => this.#toNextGap();
    this.#readOut(this.#rates);
  }

  get columns() {
    return this.#rates.width;
  }

  /** After the run has been read, or read again. */
  describe() {
    const { has_uterine, gaps, irregular, events, outcome, corrections } = this.#overview();
    byId("view-uterus", HTMLElement).hidden = !has_uterine;
    byId("view-irregular", HTMLElement).hidden = !irregular.length;
    byId("next-gap", HTMLButtonElement).disabled = !gaps.length;
    byId("view-second", HTMLElement).hidden = !outcome?.two_hearts;
    byId("view-measured", HTMLElement).hidden = !corrections.length;
    const told = events.filter(({ kind, note }) => kind in EVENTS || (kind === "movement" && note));
    const notes = [
      ...told.map(({ time_s, kind, note }) => ({
        time_s,
        note: [EVENTS[kind], note].filter(Boolean).join(": "),
      })),
      ...(outcome?.unseen_dips ?? []).map(({ start_s }) => ({
        time_s: start_s,
        note: "The lowest point was not seen",
      })),
    ].sort((one, other) => one.time_s - other.time_s);
    const rows = notes.map(({ time_s, note }) => {
      const button = make("button", { className: "quiet" }, clock(time_s));
      button.onclick = () => this.#timeline.show("signals", time_s);
      return make("li", {}, button, note);
    });
    byId("view-notes", HTMLElement).replaceChildren(...rows);
  }

  /** @param {Rates} rates */
  setData({ fetal, second, fetal_measured, second_measured, maternal, uterine }) {
    const none = { ...fetal, values: fetal.values.map(() => null) };
    this.#rates.setData(dataOf(maternal, fetal, second, fetal_measured ?? none, second_measured ?? none));
    this.#uterine.setData(dataOf(uterine));
    const known = [...fetal.values, ...second.values].filter((bpm) => bpm !== null);
    const [low, high] = [Math.min(...known), Math.max(...known)].map(Math.round);
    const what = known.length ? `the baby's from ${low} to ${high} bpm` : "no fetal rate";
    byId("view-rates", HTMLElement).ariaLabel = `Heart rates: ${what}.`;
  }

  /** After the timeline has moved. What is loaded slides along until more comes. */
  redraw() {
    for (const plot of [this.#rates, this.#uterine]) plot.setData(plot.data);
    const { strip } = this.#timeline;
    say(byId("strip-span", HTMLElement), strip.map((time_s) => clock(time_s)).join(" to "));
    const reasons = timeByReason(this.#overview().gaps, strip).map(
      ([reason, length_s]) => `${inWords(reason).toLowerCase()} ${lasting(length_s)}`,
    );
    say(byId("view-gaps", HTMLElement), reasons.length ? `No rate: ${reasons.join(", ")}.` : "No gaps here.");
  }

  destroy() {
    for (const plot of [this.#rates, this.#uterine]) plot.destroy();
  }

  /** @param {Marks} marks */
  #drawLowest(marks) {
    const { lowest = [], unseen_dips = [] } = this.#overview().outcome ?? {};
    /** @type {Span[]} */
    const spans = unseen_dips.map(({ start_s, duration_s }) => [start_s, start_s + duration_s]);
    marks.bands(spans, "not-seen", { least: 3 });
    marks.symbols(spans.map(middleOf), "↓?", marks.height - 7, "ink");
    for (const [time_s, bpm] of lowest)
      marks.callOut(time_s, bpm, `lowest ${spans.length ? "seen " : ""}${bpm}`);
    byId("view-not-seen", HTMLElement).hidden = !spans.length;
  }

  /** From the last it goes round to the first. */
  #toNextGap() {
    const { gaps } = this.#overview();
    const { signals, whole } = this.#timeline;
    const later = gaps.find(([from_s]) => from_s > middleOf(signals) + SAME_S);
    const [from_s] = later && whole[1] - signals[1] > SAME_S ? later : gaps[0];
    this.#timeline.show("signals", from_s);
  }

  /** @param {uPlot} plot */
  #readOut(plot) {
    const { left = -1, idx } = plot.cursor;
    const element = byId("view-cursor", HTMLElement);
    if (left < 0 || typeof idx !== "number") return say(element, HINT);
    const time_s = Math.max(0, plot.posToVal(left, "x"));
    const [gap] = gapsIn(this.#overview().gaps, [time_s, time_s + SAME_S]);
    const [mother, baby, second] = [1, 2, 3].map((series) => plot.data[series][idx]?.toFixed(0) ?? "no rate");
    const other = this.#overview().outcome?.two_hearts ? ` · second heart: ${second}` : "";
    say(
      element,
      `${clock(time_s)} · baby: ${gap ? inWords(gap[2]).toLowerCase() : baby}${other} · mother: ${mother}`,
    );
  }
}
