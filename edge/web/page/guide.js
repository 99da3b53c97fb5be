/** The guided recording, for a wearer who is alone: from putting the belt on to sharing the run. */

/** @import { Feed, Guide, Study, Update } from "./feed.js" */

import { actionButton, byId, make, saveFile, say } from "./dom.js";
import { studyText, t } from "./words.js";

const SEARCH_S = 20; // unheard for this long, the help with finding the baby comes back
const VIEW_KEY = "fecg-view";
const STEPS = {
  place: t("Put the belt on"),
  find: t("Listening for your baby"),
  lost: t("Your baby is not heard now"),
  record: t("Recording"),
  enough: t("Enough has been recorded"),
  ended: t("The recording has ended"),
  paused: t("No signal from the belt"),
  stale: t("No connection"),
};
const PLACEMENT = t("Sit back. Put the belt on bare, dry skin, snug, with the electrodes around your navel.");
const NOT_A_VERDICT = t("This does not mean that your baby is well. The monitor cannot tell you that.");

const part = (/** @type {string} */ id) => byId(id, HTMLElement);
const isEnough = (/** @type {Guide} */ { usable_s, study }) => usable_s >= 60 * (study?.minutes ?? Infinity);

/**
 * @param {Update} update
 * @returns {keyof typeof STEPS}
 */
function stepOf({ run, status, guide }) {
  if (!run || status.state === "idle") return "place";
  if (status.state === "ended") return "ended";
  if (status.state === "no_link") return "paused";
  if (status.reason === "fetus_lost") return "lost";
  if (!guide.usable_s || guide.unheard_s >= SEARCH_S) return "find";
  // While the study has something to say, nothing invites her to finish.
  return isEnough(guide) && !wordsDue(guide).length ? "enough" : "record";
}

/**
 * @param {keyof typeof STEPS} step
 * @param {Update} update
 */
function helpFor(step, { run, status, guide }) {
  if (step === "ended" || step === "enough") return NOT_A_VERDICT;
  // Help with the belt would pass this off as a fault of the belt.
  if (step === "lost") return t("If you are worried, call your midwife now. Do not wait for the monitor.");
  const loose = run?.labels.filter((_, lead) => status.contact[lead]?.state === "off") ?? [];
  if (loose.length) return t("Press these electrodes to the skin: {names}.", { names: loose.join(", ") });
  if (step === "record")
    return t("Keep this page open. The monitor only records: it does not check that your baby is well.");
  const placement = guide.study?.placement ? studyText(guide.study.placement) : PLACEMENT;
  return step === "paused" ? "" : placement;
}

/** @param {Guide} guide */
function showProgress(guide) {
  const [minutes, wanted = 0] = [guide.usable_s / 60, guide.study?.minutes];
  const done = isEnough(guide) ? wanted : Math.floor(minutes);
  Object.assign(part("progress"), { hidden: !wanted, value: wanted && minutes / wanted });
  const ofWanted = t("Usable minutes recorded: {done} of {wanted}", { done, wanted });
  say(part("recorded"), wanted ? ofWanted : t("Usable minutes recorded: {done}", { done }));
}

/** @param {Study | null} study */
function whomToCall(study) {
  const { call, phone } = study ?? {};
  const href = `tel:${phone?.replace(/\(0\)|[^\d+]/g, "")}`; // "+44 (0)20" is dialled without its 0
  const who = call ? [make("bdi", {}, studyText(call))] : [];
  const number = phone ? [make("a", { href, dir: "ltr" }, phone)] : [];
  const parts = [...who, ...number].flatMap((one) => [" ", one]);
  return parts.length ? [t("Whom to call:"), ...parts] : [];
}

/**
 * The study's words that are due. Those for its limits stay for the rest of the run.
 * @param {Guide} guide
 */
function wordsDue({ study, unheard_s, outside_s }) {
  const unheard = unheard_s >= (study?.not_heard_after_s ?? Infinity) && study?.not_heard_words;
  const outside = outside_s !== null && study?.outside_words;
  return [outside, unheard].flatMap((words) => (words ? studyText(words) : []));
}

/**
 * Browsers share only some kinds of file, only over HTTPS and only just after a tap. Otherwise it is saved.
 * @param {Feed} feed
 * @param {string} name
 */
async function share(feed, name) {
  const zip = new File([await feed.archive(name)], `${name}.zip`, { type: "application/zip" });
  try {
    await navigator.share({ files: [zip] });
  } catch (error) {
    if (error instanceof Error && error.name === "AbortError") return;
    saveFile(zip, zip.name);
    say(part("saved"), t("Saved in your downloads as {name}. Send it to the study.", { name: zip.name }));
  }
}

let studyShown = "";

/** @param {Update} update */
function showStudy({ run, guide }) {
  const [study, due] = [guide.study, run ? wordsDue(guide) : []];
  // Only when they change: a screen reader would repeat them, and a link would vanish under a finger.
  if (studyShown === (studyShown = JSON.stringify([study, due]))) return;
  say(part("study"), study ? studyText(study.name) : "");
  part("call").replaceChildren(...whomToCall(study));
  const words = due.map((text) => make("span", { dir: "auto" }, text));
  const call = make("span", {}, ...whomToCall(study));
  part("study-words").replaceChildren(...(due.length ? [make("p", {}, ...words, call)] : []));
  if (due.length) scrollTo(0, 0);
}

/** @param {Feed} feed */
export function guidedView(feed) {
  /** @type {Update | null} */
  let latest = null;
  const trouble = part("guide-trouble");
  const finish = actionButton(t("Finish"), confirmAndFinish, trouble, t);
  const send = actionButton(t("Share the recording"), () => share(feed, latest?.run?.name ?? ""), trouble, t);
  send.className = "primary";
  finish.hidden = send.hidden = true;
  trouble.before(finish, send);

  async function confirmAndFinish() {
    const enough = latest && isEnough(latest.guide);
    if (enough || confirm(t("End this run? What was recorded is kept."))) await feed.finish();
  }

  /** A study's page opens on the guided recording, and any other on the panels. */
  function chooseView() {
    const view = sessionStorage.getItem(VIEW_KEY) ?? (latest?.guide.study ? "guided" : "panels");
    const guided = document.body.classList.toggle("guided", view === "guided");
    say(part("view"), guided ? t("Show all panels") : t("Guided recording"));
  }

  part("view").onclick = () => {
    sessionStorage.setItem(VIEW_KEY, document.body.classList.contains("guided") ? "panels" : "guided");
    chooseView();
    scrollTo(0, 0);
  };
  chooseView();

  return {
    /** @param {Update | null} update Null when the present is unknown. What was recorded still holds. */
    show(update) {
      const step = (document.body.dataset.step = update ? stepOf(update) : "stale");
      say(part("step"), STEPS[step]);
      say(part("help"), update ? helpFor(step, update) : "");
      finish.hidden = ["place", "ended", "stale"].includes(step);
      finish.classList.toggle("primary", step === "enough");
      send.hidden = step !== "ended" || !update?.run?.name;
      if (!update) return;
      latest = update;
      if (send.hidden) say(part("saved"), "");
      chooseView();
      showProgress(update.guide);
      showStudy(update);
    },
    /** The monitor ended with its run, as a demo does, and can no longer send it. */
    showMonitorGone() {
      send.hidden = true;
      say(part("saved"), t("The monitor is off. The recording is kept on it."));
    },
  };
}
