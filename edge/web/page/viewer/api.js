/** The requests that `ViewerApi` answers, through a server or through the phone's worker. */

/** @import { Ask, RunSource, Span } from "./source.js" */

import { saveFile } from "../dom.js";

/**
 * @param {Ask} ask
 * @param {string} name
 * @returns {RunSource}
 */
export function runSource(ask, name) {
  const askFor = (/** @type {string} */ part) => ask(`api/runs/${encodeURIComponent(name)}/${part}`);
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
    report: async () => saveFile(await (await askFor("report.pdf")).blob(), `${name}.pdf`),
  };
}
