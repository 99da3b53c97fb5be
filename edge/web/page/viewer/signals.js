/** The viewer's lanes: the fetal ECG, then each lead and its residual, with their beats. */

/** @import { Corrector } from "./corrector.js" */
/** @import { Overview, Series, Signals } from "./source.js" */
/** @import { Timeline } from "./timeline.js" */

import { byId, clock, make, say, unitSymbol } from "../dom.js";
import { drawGaps, gapsIn } from "./gaps.js";
import { addControls, addGestures } from "./gestures.js";
import { dataOf, line, Marks, newPlot, timeAxis, valueAxis } from "./plot.js";

const LANE_HEIGHT = 92;
const HEADROOM = 0.25; // of the signal's range, for the beats' marks
const FOOTROOM = 0.2; // of the fetal ECG's, for the words of a gap
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 5 });

/** @type {(below: number) => uPlot.Range.Function} */
const withRoom = (below) => (_, low, high) => {
  if (low === null || low === high) return [(low ?? 0) - 1, (low ?? 0) + 1];
  return [low - below * (high - low), high + HEADROOM * (high - low)];
};

export class SignalsCard {
  #timeline;
  #overview;
  #corrector;
  #parent = byId("view-lanes", HTMLElement);
  /** @type {{plot: uPlot, pick: (signals: Signals) => Series}[]} */
  #lanes = [];
  /** @type {Signals | null} */
  #signals = null;

  /**
   * @param {Timeline} timeline
   * @param {() => Overview} overview
   * @param {Corrector} corrector
   */
  constructor(timeline, overview, corrector) {
    this.#corrector = corrector;
    this.#timeline = timeline;
    this.#overview = overview;
    const { labels, unit, lead_unit, reference } = overview();
    const filtered = byId("view-filtered", HTMLInputElement);
    this.#parent.replaceChildren();
    this.#addLane("Fetal ECG", unit, "fetal", ({ fetal }) => fetal);
    if (lead_unit === null) this.#addLane("Abdomen", unit, "lead", ({ abdominal }) => abdominal);
    else {
      for (const [at, label] of labels.entries()) {
        this.#addLane(
          label,
          lead_unit,
          "lead",
          ({ leads }) => leads[at][filtered.checked ? "filtered" : "recorded"],
        );
        this.#addLane(
          `${label} without the mother`,
          lead_unit,
          "residual",
          ({ leads }) => leads[at].residual,
        );
      }
    }
    const form = byId("view-form", HTMLElement);
    form.hidden = lead_unit === null;
    form.onchange = () => this.#signals && this.setData(this.#signals);
    byId("view-reference", HTMLElement).hidden = !reference;
    say(byId("view-reference", HTMLElement), `▼ Reference (${reference})`);
    addControls(byId("view-signals", HTMLElement), timeline, "signals");
  }

  get columns() {
    return this.#lanes[0].plot.width;
  }

  /** @param {Signals} signals */
  setData(signals) {
    this.#signals = signals;
    for (const { plot, pick } of this.#lanes) plot.setData(dataOf(pick(signals)));
    const { fetal, reference } = signals.beats;
    const rules = signals.rules.map(({ name, why, duration_s }) =>
      make("li", {}, `No rate for ${duration_s} s, by the rule `, make("code", {}, name), `. ${why}`),
    );
    byId("view-rules", HTMLElement).replaceChildren(...rules);
    byId("view-second-beats", HTMLElement).hidden = !this.#overview().outcome?.two_hearts;
    const counted = `${fetal.length} fetal beats`;
    say(
      byId("view-beats", HTMLElement),
      this.#overview().reference ? `${counted}, ${reference.length} in the reference` : counted,
    );
  }

  redraw() {
    for (const { plot } of this.#lanes) plot.setData(plot.data);
    say(
      byId("signals-span", HTMLElement),
      this.#timeline.signals.map((time_s) => clock(time_s, 1)).join(" to "),
    );
  }

  /**
   * @param {string} title
   * @param {string} unit
   * @param {"fetal" | "lead" | "residual"} kind
   * @param {(signals: Signals) => Series} pick
   */
  #addLane(title, unit, kind, pick) {
    const frame = make("div", { role: "img", ariaLabel: title });
    const caption = make(
      "figcaption",
      {},
      `${title} `,
      make("span", { className: "aside" }, unitSymbol(unit)),
    );
    this.#parent.append(make("figure", { className: `of-${kind}` }, caption, frame));
    const gaps = () => (kind === "fetal" ? gapsIn(this.#overview().gaps, this.#timeline.signals) : []);
    const plot = newPlot(frame, {
      height: LANE_HEIGHT + { fetal: 64, lead: 0, residual: 20 }[kind],
      scales: {
        x: { time: false, range: () => this.#timeline.signals },
        y: { range: withRoom(kind === "fetal" ? FOOTROOM : 0.03) },
      },
      axes: [
        timeAxis(kind !== "lead"),
        // A lane with nothing in it has no scale: its zero line could pass for a flat ECG.
        valueAxis({
          grid: { show: false },
          values: ({ data }, ticks) =>
            ticks.map((tick) => (data[1].some((value) => value !== null) ? SHORT.format(tick) : "")),
        }),
      ],
      series: [
        {},
        line({ fetal: "fetal", lead: "ink", residual: "muted" }[kind], kind === "fetal" ? 1.25 : 1),
      ],
      hooks: {
        drawAxes: [
          Marks.hook((marks) => drawGaps(marks, gaps(), true)),
          Marks.hook((marks) => this.#corrector.draw(marks)),
        ],
        draw: [Marks.hook((marks) => this.#drawBeats(marks, kind))],
      },
    });
    addGestures(plot.over, this.#timeline, "signals", (time_s, reach_s) => {
      const signals = this.#signals;
      const beat =
        signals &&
        this.#corrector.grabBeat(time_s, reach_s, signals.beats, kind === "lead" ? null : pick(signals));
      return beat ?? this.#corrector.grabStretch(time_s, reach_s);
    });
    this.#lanes.push({ plot, pick });
  }

  /**
   * @param {Marks} marks
   * @param {string} kind
   */
  #drawBeats(marks, kind) {
    if (!this.#signals) return;
    const { fetal, unreliable, second, second_unreliable, maternal, reference } = this.#signals.beats;
    if (kind === "lead") return marks.symbols(maternal, "○", 6, "maternal");
    marks.symbols(reference, "▼", 4, "ink");
    const y = this.#overview().reference ? 13 : 6;
    marks.symbols(fetal, "●", y, "fetal");
    marks.symbols(unreliable, "×", y, "muted");
    marks.symbols(second, "■", y + 9, "second");
    marks.symbols(second_unreliable, "×", y + 9, "second");
  }

  destroy() {
    for (const { plot } of this.#lanes) plot.destroy();
  }
}
