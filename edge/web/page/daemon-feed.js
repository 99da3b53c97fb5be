/** The feed from the daemon's JSON API. */

/** @import { Feed, RunEntry } from "./feed.js" */

import { saveFile } from "./dom.js";

const UNAUTHORISED = 401;
const QUICK_MS = 5000; // a mark that arrived later than this would be at the wrong time

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function ask(path, options) {
  const reply = await fetch(path, options).catch(() => {
    throw new Error("The monitor did not answer.");
  });
  if (!reply.ok) throw new Error((await reply.json()).error, { cause: reply.status });
  return reply;
}

/** @param {string} name */
async function saveReport(name) {
  const reply = await ask(`api/runs/${encodeURIComponent(name)}/report.pdf`);
  saveFile(await reply.blob(), `${name}.pdf`);
}

/** @type {Feed} */
export const daemonFeed = {
  silence: "No connection to the monitor. Check that it is on and that you are on its network.",

  connect(onUpdate, onLost) {
    const stream = new EventSource("api/stream");
    stream.onmessage = (event) => onUpdate(JSON.parse(event.data));
    stream.onerror = () => {
      const refused = stream.readyState === EventSource.CLOSED;
      onLost();
      // An EventSource hides the status. After a restart the daemon may want a new token, and says so.
      if (refused) ask("api/status").catch((error) => error.cause === UNAUTHORISED && onLost(error.message));
    };
    return () => stream.close();
  },

  async markMovement() {
    await ask("api/movement", { method: "POST", signal: AbortSignal.timeout(QUICK_MS) });
  },

  async runs() {
    /** @type {{runs: RunEntry[]}} */
    const { runs } = await (await ask("api/runs")).json();
    return runs.map((run) => ({ ...run, actions: [{ label: "Report", act: () => saveReport(run.name) }] }));
  },
};
