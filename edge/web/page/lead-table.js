/** Each lead's figures: how well it hears the baby, and why. */

/** @import { LeadFigures } from "./feed.js" */

import { make, unitSymbol } from "./dom.js";

// Fetal size over noise. One lead is nearly always enough from 4, and seldom under 2. Noise reads about 1.
const [FAINTLY, WELL, FULL_BAR] = [2, 4, 12];
const TWO_DIGITS = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 2 });
const SIZES = /** @type {const} */ ({
  Baby: "fetal_uv",
  Mother: "maternal_uv",
  Noise: "noise_uv",
  Mains: "mains_uv",
});

/** @type {WeakMap<HTMLElement, string>} */
const shown = new WeakMap();

const size = (/** @type {number | null} */ value) => (value === null ? "–" : TWO_DIGITS.format(value));
const percent = (/** @type {number | null | undefined} */ share) =>
  typeof share === "number" ? `${Math.round(100 * share)} %` : "–";

/** @param {number | null} ratio */
function hearing(ratio) {
  if (ratio === null) return make("td", { className: "hearing" }, "–");
  const bar = make("span", { className: "bar" });
  bar.style.setProperty("--quality", `${Math.min(100, (100 * ratio) / FULL_BAR)}%`);
  const word = ratio >= WELL ? "Well" : ratio >= FAINTLY ? "Faintly" : "Hardly";
  return make("td", { className: "hearing" }, `${word} ${size(ratio)}×`, bar);
}

/**
 * @param {HTMLElement} parent
 * @param {LeadFigures[]} figures
 * @param {string[]} labels
 * @param {string} unit
 * @param {boolean} whole Of a whole run, with each lead's weight and its time off the skin.
 */
export function showLeadTable(parent, figures, labels, unit, whole) {
  const content = JSON.stringify([figures, labels, unit]);
  if (shown.get(parent) === content) return;
  shown.set(parent, content);
  if (!figures.length) return parent.replaceChildren();
  const labelOf = (/** @type {number} */ at) => labels[at] ?? `Lead ${at + 1}`;
  const titles = ["Lead", "Hears baby", ...Object.keys(SIZES), ...(whole ? ["Weight", "Off"] : [])];
  const rows = figures.map((lead, at) => {
    const cells = Object.values(SIZES).map((name) => size(lead[name]));
    if (whole) cells.push(percent(lead.weight), percent(lead.share_off));
    const label = make("th", { scope: "row" }, labelOf(at));
    return make("tr", {}, label, hearing(lead.fetal_to_noise), ...cells.map((cell) => make("td", {}, cell)));
  });
  const heading = make("tr", {}, ...titles.map((title) => make("th", { scope: "col" }, title)));
  const note = `Hears baby: its beat over the noise; more is better. In ${unitSymbol(unit)}: beats peak to peak, noise and mains RMS.`;
  const timers = figures.flatMap(({ interference_uv, interference_period_s }, at) => {
    if (!interference_uv || !interference_period_s) return [];
    const period = `every ${(1000 * interference_period_s).toFixed(1)} ms`;
    return make(
      "p",
      { className: "aside" },
      `Interference on ${labelOf(at)}: ${size(interference_uv)} ${unitSymbol(unit)}, ${period}.`,
    );
  });
  parent.replaceChildren(
    make("table", {}, make("thead", {}, heading), make("tbody", {}, ...rows)),
    make("p", { className: "aside" }, note),
    ...timers,
  );
}
