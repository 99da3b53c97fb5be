/** What the page can ask about a stored run. */

/** @import { Span } from "../../../web/page/viewer/source.js" */
/** @import { Chart } from "../report/chart.js" */

import { FONT_FILES } from "python/edge/phone/facts.js";

import { fetchBytes } from "../fetching.js";
import { readChart } from "../report/chart.js";
import { writeReport } from "../report/document.js";
import { signalsOf } from "../viewer/signals.js";
import { overviewOf, stripOf } from "../viewer/view.js";
import { archive } from "./archive.js";
import { openRun } from "./reader.js";
import { listRuns } from "./store.js";

/** @type {{chart: Chart, report?: Blob} | undefined} The last run that was read. */
let kept;

/**
 * The run as it is now.
 * @param {string} name
 */
async function current(name) {
  const summary = (await listRuns()).find((run) => run.name === name);
  if (!summary) throw new Error("There is no such run on this phone. It may have been deleted.");
  if (kept && JSON.stringify(kept.chart.summary) === JSON.stringify(summary)) return kept;
  return (kept = { chart: readChart(await openRun(summary)) });
}

/**
 * The run as it was when last read: one that is still growing is not read again at each drag.
 * @param {string} name
 */
const asOpened = async (name) => (kept?.chart.summary.name === name ? kept : await current(name)).chart;

export const requests = {
  overview: async (/** @type {string} */ name) => overviewOf((await current(name)).chart),

  strip: async (/** @type {string} */ name, /** @type {Span} */ span, /** @type {number} */ columns) =>
    stripOf(await asOpened(name), span, columns),

  signals: async (/** @type {string} */ name, /** @type {Span} */ span, /** @type {number} */ columns) =>
    signalsOf(await asOpened(name), span, columns),

  archive: async (/** @type {string} */ name) => archive((await current(name)).chart),

  /** @param {string} name */
  async report(name) {
    const run = await current(name);
    return (run.report ??= await writeReport(run.chart, {
      normal: await fetchBytes(FONT_FILES.normal),
      bold: await fetchBytes(FONT_FILES.bold),
    }));
  },
};
