/** Each lead's spectrum, about the seconds whose signals are shown. */

/** @import { Overview, Signals } from "./source.js" */

import { byId, make, say, unitSymbol } from "../dom.js";
import { axis, blank, line, newPlot, valueAxis } from "./plot.js";

const COLOURS = 8;

/** @type {uPlot.Range.Function} */
const wholeDecades = (_, low, high) =>
  low > 0 ? [10 ** Math.floor(Math.log10(low)), 10 ** (Math.floor(Math.log10(high)) + 1)] : [1, 10];

export class SpectraCard {
  #plot;

  /** @param {Overview} overview */
  constructor({ labels, lead_unit }) {
    const colourOf = (/** @type {number} */ lead) => `lead-${(lead % COLOURS) + 1}`;
    byId("view-spectra", HTMLElement).hidden = lead_unit === null;
    say(byId("spectra-unit", HTMLElement), `As recorded, in ${unitSymbol(lead_unit ?? "")}/√Hz`);
    this.#plot = newPlot(byId("view-spectrum", HTMLElement), {
      height: 220,
      scales: { x: { time: false, range: (_, __, high) => [0, high] }, y: { distr: 3, range: wholeDecades } },
      axes: [
        axis({ size: 20, space: 60, values: (_, ticks) => ticks.map((hz) => `${hz} Hz`) }),
        valueAxis({
          splits: (_, __, low, high) =>
            Array.from({ length: Math.round(Math.log10(high / low)) + 1 }, (_, decade) => low * 10 ** decade),
          filter: (_, ticks) => ticks,
          values: (_, ticks) => ticks.map((tick) => String(Number(tick.toPrecision(1)))),
        }),
      ],
      series: [{}, ...labels.map((_, lead) => line(colourOf(lead), 1))],
    });
    const keys = labels.map((label, lead) => {
      const box = make("input", { type: "checkbox", checked: "checked" });
      box.style.accentColor = `var(--${colourOf(lead)})`;
      box.onchange = () => this.#plot.setSeries(lead + 1, { show: box.checked });
      return make("li", {}, make("label", {}, box, ` ${label}`));
    });
    byId("spectra-keys", HTMLElement).replaceChildren(...keys);
  }

  /** @param {Signals} signals */
  setData({ leads }) {
    const count = Math.max(0, ...leads.map(({ spectrum }) => spectrum.values.length));
    if (!count) return this.#plot.setData(blank(this.#plot.series.length - 1));
    const hz = Array.from({ length: count }, (_, at) => (at + 1) * leads[0].spectrum.step_hz);
    this.#plot.setData([hz, ...leads.map(({ spectrum }) => hz.map((_, at) => spectrum.values[at] ?? null))]);
  }

  destroy() {
    this.#plot.destroy();
  }
}
