/** The list of runs, each with what its feed can do with it. */

/** @import { Feed, RunEntry } from "./feed.js" */

import { actionButton, byId, clock, make, messageOf } from "./dom.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {Pick<RunEntry, "name" | "started">} run */
export function titleOf({ name, started }) {
  const began_ms = Date.parse(started ?? "");
  return Number.isNaN(began_ms) ? name : WHEN.format(began_ms);
}

/** @param {Pick<RunEntry, "participant" | "week">} run */
export const participantOf = ({ participant, week }) =>
  [participant, week && `week ${week}`].filter(Boolean).join(", ");

/**
 * @param {RunEntry} run
 * @param {() => Promise<void>} refresh
 */
function row(run, refresh) {
  const title = titleOf(run);
  const trouble = make("span", { role: "status" });
  const buttons = run.actions.map(({ label, act }) =>
    Object.assign(
      actionButton(label, () => act().then(refresh), trouble),
      { ariaLabel: `${label}: ${title}` },
    ),
  );
  const origin = run.origin === "demo" || run.origin === "replay" ? run.origin.toUpperCase() : "";
  const facts = [origin, participantOf(run), run.duration_s !== null && clock(run.duration_s), run.source];
  const detail = make("span", { className: "aside" }, facts.filter(Boolean).join(" · "));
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
