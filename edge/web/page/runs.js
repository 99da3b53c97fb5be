/** The list of runs, each with what its feed can do with it. */

/** @import { Feed, RunEntry } from "./feed.js" */

import { byId, clock, make, messageOf, say } from "./dom.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/**
 * @param {RunEntry} run
 * @param {() => void} refresh
 */
function row(run, refresh) {
  const started = Date.parse(run.started ?? "");
  const title = Number.isNaN(started) ? run.name : WHEN.format(started);
  const trouble = make("span", { role: "status" });
  const buttons = run.actions.map(({ label, act }) => {
    const button = make("button", { ariaLabel: `${label}: ${title}` }, label);
    button.onclick = async () => {
      button.disabled = true;
      say(button, "Working…");
      await act().then(refresh, (error) => say(trouble, messageOf(error)));
      button.disabled = false;
      say(button, label);
    };
    return button;
  });
  const detail = make("span", { className: "aside" }, `${clock(run.duration_s)} · ${run.source}`);
  return make("li", {}, make("div", {}, title, detail, trouble), ...buttons);
}

/**
 * Returns a function that reads the list again if it is open.
 * @param {Feed} feed
 */
export function runList(feed) {
  const details = byId("earlier", HTMLDetailsElement);
  const list = byId("runs", HTMLElement);
  const note = (/** @type {string} */ words) => [make("li", { className: "aside" }, words)];
  async function refresh() {
    if (!details.open) return;
    const rows = await feed.runs().then(
      (runs) => (runs.length ? runs.map((run) => row(run, refresh)) : note("No runs yet.")),
      (error) => note(messageOf(error)),
    );
    list.replaceChildren(...rows);
  }
  details.ontoggle = refresh;
  return refresh;
}
