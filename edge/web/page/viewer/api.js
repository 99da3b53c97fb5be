/** The requests that `ViewerApi` answers, through a server or through the phone's worker. */

/** @import { Ask, RunSource, Span } from "./source.js" */

import { saveFile } from "../dom.js";

/**
 * @param {Ask} ask
 * @param {string} name
 * @returns {RunSource}
 */
export function runSource(ask, name) {
  /** @type {Ask} */
  const askFor = (part, options) => ask(`api/runs/${encodeURIComponent(name)}/${part}`, options);
  const stretchOf =
    (/** @type {string} */ part) =>
    async (/** @type {Span} */ [from_s, to_s], /** @type {number} */ columns) =>
      (
        await askFor(`${part}?from_s=${from_s}&to_s=${to_s}&columns=${Math.max(1, Math.round(columns))}`)
      ).json();
  return {
    overview: async () => (await askFor("overview")).json(),
    strip: stretchOf("strip"),
    signals: stretchOf("signals"),
    shape: async (start_s) => (await askFor(`shape?start_s=${start_s?.toFixed(3) ?? ""}`)).json(),
    correct: async (request) =>
      (await askFor("corrections", { method: "POST", body: JSON.stringify(request) })).json(),
    report: async () => saveFile(await (await askFor("report.pdf")).blob(), `${name}.pdf`),
  };
}
