/** Everything that claims to be true now: the numbers, the reason, the link, battery and electrodes. */

/** @import { Contact, Run, Status } from "./feed.js" */

import { Advice } from "./advice.js";
import { byId, clock, make, say, sayAll } from "./dom.js";
import { showLeadTable } from "./lead-table.js";
import { t } from "./words.js";

const LOW_BATTERY_PERCENT = 15;
const STATES = { idle: t("Ready"), no_link: t("No link"), ended: t("Ended"), stale: t("No connection") };
const CONTACTS = { good: "Good", noisy: "Noisy", off: "Off" };
const ORIGINS = {
  live: { word: t("Live"), banner: "" },
  demo: { word: t("Demo"), banner: t("DEMO: a simulated signal. No one is being monitored.") },
  replay: { word: t("Replay"), banner: t("REPLAY: a recorded signal. No one is being monitored.") },
};

let steady = new Advice();

/**
 * @param {string} id
 * @param {number | null} bpm
 */
function showRate(id, bpm) {
  const element = byId(id, HTMLElement);
  element.classList.toggle("blank", bpm === null);
  if (bpm === null) element.replaceChildren(make("span", { className: "unseen" }, t("no rate")));
  else say(element, String(Math.round(bpm)));
}

/** @param {number | null} percent */
function showBattery(percent) {
  const element = byId("battery", HTMLElement);
  element.hidden = percent === null;
  if (percent === null) return;
  element.replaceChildren(make("span", { className: "unseen" }, `${t("Belt battery")} `), `${percent} %`);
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

/** @typedef {Omit<Status, "state"> & {state: Status["state"] | "stale"}} Shown */

/** @param {Shown} status */
function showAdvice(status) {
  // What is wrong with the link or the run is said at once, and nothing from before it is held.
  const listening = status.state === "live" && status.reason !== "learning";
  if (!listening) steady = new Advice();
  const { words, caution } = listening
    ? steady.follow(status, performance.now() / 1000)
    : { words: t(status.advice ?? ""), caution: status.state !== "idle" && status.reason !== "learning" };
  // A twin who is heard must not stand in for one who is not.
  const alone = status.one_of_two ? t("Twins are expected, and only one heart is heard.") : "";
  const reason = byId("reason", HTMLElement);
  say(reason, alone && !caution && !status.irregular ? alone : `${alone} ${words}`.trim());
  reason.classList.toggle("caution", caution || status.one_of_two);
}

/**
 * @param {Shown} status
 * @param {Run | null} run
 */
export function showStatus(status, run) {
  const { state } = status;
  const origin = ORIGINS[run?.origin ?? "live"];
  showRate("fetal", status.fetal_bpm);
  showRate("second", status.second_bpm);
  // A stale status knows nothing of twins, and the layout stays as it was.
  if (state !== "stale") byId("twin", HTMLElement).hidden = !status.twins_expected;
  say(byId("whose", HTMLElement), byId("twin", HTMLElement).hidden ? t("Baby") : t("One baby"));
  showRate("maternal", status.maternal_bpm);
  showBattery(status.battery_percent);
  showContact(status.contact, run?.labels ?? []);
  showLeadTable(
    byId("lead-figures", HTMLElement),
    status.lead_figures ?? [],
    run?.labels ?? [],
    run?.unit ?? "",
    false,
  );
  sayAll(
    byId("notices", HTMLElement),
    status.notices.map((notice) => t(notice)),
  );
  showAdvice(status);
  byId("irregular", HTMLElement).hidden = !status.irregular;
  say(byId("origin", HTMLElement), origin.banner);
  const link = byId("link", HTMLElement);
  link.className = state;
  say(
    link,
    state === "live"
      ? `${origin.word} ${clock(status.time_s)}`
      : status.waiting
        ? t("Waiting")
        : STATES[state],
  );
  say(byId("source", HTMLElement), run?.source ?? "");
}

/**
 * @param {string} why
 * @param {Run | null} run
 */
export function showStale(why, run) {
  const rates = { fetal_bpm: null, second_bpm: null, last_bpm: null, maternal_bpm: null };
  const flags = { irregular: false, twins_expected: false, one_of_two: false };
  const belt = { battery_percent: null, contact: [], notices: [], time_s: 0, quality: 0 };
  showStatus({ ...rates, ...flags, ...belt, state: "stale", reason: null, advice: why }, run);
}
