/** What the run's past adds to the present rate, which alone could hide a fall or a change of heart. */

/** @import { RunEvent, Update } from "./feed.js" */

import { byId, clock, say, sayAll } from "./dom.js";
import { t } from "./words.js";

const GONE_S = 20; // after this long the last rate is given, whatever the reason for there being none
const RECENT_S = 120; // a change of heart is said beside the rate for this long, and then only on the strip

/** @param {Update} update */
function soFar({ status, guide }) {
  const [lowest, highest] = guide.range_bpm;
  const ended = status.state === "ended";
  if (!lowest || !(ended || status.state === "live")) return "";
  const range = t("Lowest rate in this recording: {lowest} bpm. Highest: {highest} bpm.", {
    lowest,
    highest,
  });
  const last = { bpm: guide.last_bpm.join(" / "), time: clock(guide.last_ago_s) };
  if (ended) return `${range} ${t("Last rate: {bpm} bpm, heard {time} before the end.", last)}`;
  const gone = status.reason === "fetus_lost" || guide.last_ago_s >= GONE_S;
  return gone ? `${t("Last rate: {bpm} bpm, heard {time} ago.", last)} ${range}` : range;
}

/**
 * @param {Update | null} update Null when nothing is known of the present.
 * @param {RunEvent[]} events
 */
export function showRemarks(update, events) {
  const { state, time_s = 0, twins_expected } = update?.status ?? {};
  const changed = events.some((event) => event.kind === "heart_changed" && time_s - event.time_s < RECENT_S);
  const remark = t("The rate may now be from another heart than before.");
  sayAll(byId("remarks", HTMLElement), state === "live" && changed ? [remark] : []);
  const twins = twins_expected ? t("Which twin is which is not known.") : "";
  say(byId("so-far", HTMLElement), `${update ? soFar(update) : ""} ${twins}`.trim());
}
