/** The feed and the saved runs, from the server's JSON API. */

/** @import { Feed, RunEntry } from "./feed.js" */
/** @import { RunSource } from "./viewer/source.js" */

import { saveFile } from "./dom.js";
import { runSource } from "./viewer/api.js";
import { addressOf } from "./viewer/viewer.js";

const UNAUTHORISED = 401;
const QUICK_MS = 5000; // a mark that arrived later than this would be at the wrong time

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function ask(path, options) {
  const reply = await fetch(path, options).catch(() => {
    throw new Error("No answer. Check that fecg is still running, and that you are on its network.");
  });
  if (!reply.ok) throw new Error((await reply.json()).error, { cause: reply.status });
  return reply;
}

/** @param {string} path */
async function post(path, body = {}) {
  await ask(path, { method: "POST", body: JSON.stringify(body), signal: AbortSignal.timeout(QUICK_MS) });
}

/**
 * @param {string} name
 * @returns {RunSource}
 */
export const savedRun = (name) => ({
  ...runSource(ask, name),
  async exportChecked() {
    const reply = await ask(`api/runs/${encodeURIComponent(name)}/checked.zip`);
    saveFile(await reply.blob(), `${name}-checked.zip`);
  },
});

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

  markMovement: (note) => post("api/movement", { note }),
  finish: () => post("api/end"),
  archive: async (name) => (await ask(`api/runs/${encodeURIComponent(name)}/run.zip`)).blob(),

  control: {
    setParticipant: (participant, week) => post("api/participant", { participant, week }),
    runs: { end: () => post("api/end"), start: () => post("api/start") },
  },

  async runs() {
    /** @type {{runs: RunEntry[]}} */
    const { runs } = await (await ask("api/runs")).json();
    return runs.map((run) => ({
      ...run,
      actions: [
        { label: "View", act: async () => location.assign(addressOf(run.name)) },
        { label: "Report", act: savedRun(run.name).report },
      ],
    }));
  },
};
