/** Everything that claims to be true now: the numbers, the reason, the link, battery and contact. */

/** @import { Contact, Run, Status } from "./feed.js" */

import { byId, clock, make, say } from "./dom.js";

const LOW_BATTERY_PERCENT = 15;
const STATES = { idle: "Ready", live: "Live", no_link: "No link", ended: "Ended", stale: "No connection" };
const CONTACTS = { good: "Good", noisy: "Noisy", off: "Off" };

/**
 * @param {string} id
 * @param {number | null} bpm
 */
function showRate(id, bpm) {
  const element = byId(id, HTMLElement);
  element.classList.toggle("blank", bpm === null);
  if (bpm === null) element.replaceChildren(make("span", { className: "unseen" }, "no rate"));
  else say(element, String(Math.round(bpm)));
}

/** @param {number | null} percent */
function showBattery(percent) {
  const element = byId("battery", HTMLElement);
  element.hidden = percent === null;
  if (percent === null) return;
  element.replaceChildren(make("span", { className: "unseen" }, "Belt battery "), `${percent} %`);
  element.style.setProperty("--charge", `${percent}%`);
  element.classList.toggle("low", percent <= LOW_BATTERY_PERCENT);
}

/**
 * @param {Contact[]} contact
 * @param {string[]} labels
 */
function showContact(contact, labels) {
  const rows = contact.map(({ state, quality }, lead) => {
    const label = labels[lead] ?? `Lead ${lead + 1}`;
    const percent = String(Math.round(100 * quality));
    const bar = make("span", { className: "bar", role: "meter", ariaLabel: label, ariaValueNow: percent });
    bar.style.setProperty("--quality", `${percent}%`);
    const name = make("span", { className: "label" }, label);
    return make("li", { className: state }, name, bar, make("span", {}, CONTACTS[state]));
  });
  if (!rows.length) rows.push(make("li", { className: "aside" }, "No signal"));
  byId("contact", HTMLElement).replaceChildren(...rows);
}

/** @param {string[]} notices */
function showNotices(notices) {
  const element = byId("notices", HTMLElement);
  if (element.textContent !== notices.join(""))
    element.replaceChildren(...notices.map((n) => make("p", {}, n)));
}

/**
 * @param {Omit<Status, "state"> & {state: keyof typeof STATES}} status
 * @param {Run | null} run
 */
export function showStatus(status, run) {
  const { state, advice } = status;
  showRate("fetal", status.fetal_bpm);
  showRate("maternal", status.maternal_bpm);
  showBattery(status.battery_percent);
  showContact(status.contact, run?.labels ?? []);
  showNotices(status.notices);

  const reason = byId("reason", HTMLElement);
  say(reason, advice ?? "Following the baby’s heartbeat.");
  reason.classList.toggle("caution", advice !== null && state !== "idle" && status.reason !== "learning");
  const link = byId("link", HTMLElement);
  link.className = state;
  say(link, state === "live" ? `${STATES.live} ${clock(status.time_s)}` : STATES[state]);
  say(byId("source", HTMLElement), run?.source ?? "");
}

/**
 * @param {string} why
 * @param {Run | null} run
 */
export function showStale(why, run) {
  const unknown = { fetal_bpm: null, maternal_bpm: null, battery_percent: null, contact: [], notices: [] };
  showStatus({ ...unknown, state: "stale", time_s: 0, quality: 0, reason: null, advice: why }, run);
}
