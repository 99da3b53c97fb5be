/** The viewer of saved runs, for any source. It takes the page's place while the address ends in #run=NAME. */

/** @import { Overview, RunSource, Span } from "./source.js" */

import { actionButton, byId, clock, messageOf, say, sayAll } from "../dom.js";
import { showLeadTable } from "../lead-table.js";
import { participantOf, titleOf } from "../runs.js";
import { Corrector } from "./corrector.js";
import { RatesCard } from "./rates.js";
import { ShapeCard, tableOf } from "./shape.js";
import { SignalsCard } from "./signals.js";
import { SpectraCard } from "./spectra.js";
import { Timeline } from "./timeline.js";

const PIXELS_PER_S = 110; // of the signals at first: a little over ECG paper's 25 mm/s
const GROWTH_MS = 1500; // between readings of a recording that is being analysed
/** @type {Record<string, string>} */
const ORIGINS = { demo: "DEMO: a simulated signal.", replay: "REPLAY: a recorded signal." };

/** @param {string} name */
export const addressOf = (name, key = "run") => `#${new URLSearchParams({ [key]: name })}`;

/** @param {string} key */
export const inAddress = (key) => new URLSearchParams(location.hash.slice(1)).get(key);

/**
 * Keeps one request under way at most, always for the latest span: a drag must not queue up hundreds.
 * @param {(span: Span) => Promise<void>} load
 */
function loader(load) {
  /** @type {Span | null} */
  let next = null;
  let [asked, busy] = ["", false];
  return async (/** @type {Span} */ span, /** @type {unknown} */ version) => {
    if (asked === (asked = [span, version].join())) return;
    next = span;
    if (busy) return;
    busy = true;
    while (next) {
      [span, next] = [next, null];
      await load(span);
    }
    busy = false;
  };
}

/** @param {Overview} overview */
function describe(overview) {
  const { duration_s, origin, outcome } = overview;
  const { headline = "", findings = [], tables = [], lead_figures = [] } = outcome ?? {};
  const facts = [participantOf(overview), clock(duration_s), overview.source, overview.model];
  say(byId("view-title", HTMLElement), titleOf(overview));
  say(byId("view-facts", HTMLElement), facts.filter(Boolean).join(" · "));
  sayAll(byId("view-findings", HTMLElement), findings);
  say(byId("view-outcome", HTMLElement), headline && `${headline[0].toUpperCase()}${headline.slice(1)}.`);
  byId("view-measures", HTMLElement).replaceChildren(...tables.map(([title, rows]) => tableOf(title, rows)));
  say(byId("view-origin", HTMLElement), ORIGINS[origin ?? ""] ?? "");
  byId("view-leads", HTMLElement).hidden = !lead_figures.length;
  showLeadTable(byId("view-figures", HTMLElement), lead_figures, overview.labels, overview.unit, true);
}

/** @param {Overview} overview */
function noticesOf({ progress, complete, notices }) {
  if (progress !== null) return [`Analysing: ${Math.floor(100 * progress)} % so far.`, ...notices];
  return complete
    ? notices
    : ["This run was cut off or is still going on. Open it again for any more.", ...notices];
}

/**
 * @param {RunSource} source
 * @param {AbortSignal} closed
 */
async function showRun(source, closed) {
  const [body, notices] = [byId("view-body", HTMLElement), byId("view-notices", HTMLElement)];
  let overview = await source.overview();
  if (closed.aborted) return;
  body.hidden = false;
  let [frame, readings] = [0, 0];
  const timeline = new Timeline(body.clientWidth / PIXELS_PER_S, redraw);
  const corrector = new Corrector(source, timeline, () => overview, redraw, readAgain);
  const rates = new RatesCard(timeline, () => overview, corrector);
  const signals = new SignalsCard(timeline, () => overview, corrector);
  const shape = new ShapeCard(source, overview, corrector, closed);
  const spectra = new SpectraCard(overview);

  /** @type {Map<string, string>} */
  const faults = new Map();
  const showNotices = () => sayAll(notices, [...new Set(faults.values()), ...noticesOf(overview)]);
  /**
   * @template T
   * @param {string} part
   * @param {(span: Span) => Promise<T>} read
   * @param {{setData(data: T): void}[]} cards
   */
  const feed = (part, read, cards) =>
    loader(async (span) => {
      try {
        const data = await read(span);
        for (const card of closed.aborted ? [] : cards) card.setData(data);
        faults.delete(part);
      } catch (error) {
        faults.set(part, messageOf(error));
      }
      if (!closed.aborted) showNotices();
    });
  const loadStrip = feed("strip", (span) => source.strip(span, rates.columns), [rates]);
  const loadSignals = feed("signals", (span) => source.signals(span, signals.columns), [signals, spectra]);

  function redraw() {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (closed.aborted) return;
      rates.redraw();
      signals.redraw();
      corrector.redraw();
      shape.redraw();
      loadStrip(timeline.strip, [readings, rates.columns]);
      loadSignals(timeline.signals, [readings, signals.columns]);
    });
  }

  async function showOverview() {
    describe(overview);
    rates.describe();
    corrector.describe();
    showNotices();
    timeline.setLimits(overview.duration_s, overview.max_span_s);
    await shape.load();
  }

  async function readAgain() {
    overview = await source.overview();
    readings += 1;
    if (!closed.aborted) await showOverview();
  }

  addEventListener("resize", () => requestAnimationFrame(redraw), { signal: closed });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal: closed });
  closed.onabort = () => [rates, signals, spectra, corrector].forEach((card) => card.destroy());
  const buttons = Object.entries({ Report: source.report, Share: source.share }).flatMap(([label, act]) =>
    act ? actionButton(label, act, byId("view-trouble", HTMLElement)) : [],
  );
  byId("view-report", HTMLElement).replaceChildren(...buttons);
  await showOverview();
  while (overview.progress !== null && !closed.aborted) {
    await new Promise((resolve) => setTimeout(resolve, GROWTH_MS));
    await readAgain();
  }
}

/** @param {(name: string) => RunSource} sourceOf */
export function addViewer(sourceOf) {
  let closing = new AbortController();
  function follow() {
    closing.abort();
    const { signal } = (closing = new AbortController());
    const name = inAddress("run");
    document.body.classList.toggle("viewing", name !== null);
    if (name === null) return;
    const notices = byId("view-notices", HTMLElement);
    byId("view-body", HTMLElement).hidden = true;
    for (const id of ["view-origin", "view-report", "view-trouble"]) say(byId(id, HTMLElement), "");
    say(byId("view-title", HTMLElement), name);
    sayAll(notices, ["Opening…"]);
    scrollTo(0, 0);
    showRun(sourceOf(name), signal).catch((error) => signal.aborted || sayAll(notices, [messageOf(error)]));
  }
  addEventListener("hashchange", follow);
  follow();
}
