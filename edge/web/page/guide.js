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
};
const PLACEMENT = t("Sit back. Put the belt on bare, dry skin, snug, with the electrodes around your navel.");
const NOT_A_VERDICT = t("This does not mean that your baby is well. The monitor cannot tell you that.");

const part = (/** @type {string} */ id) => byId(id, HTMLElement);

/**
 * @param {Update} update
 * @param {boolean} enough
 * @returns {keyof typeof STEPS}
 */
function stepOf({ run, status, guide }, enough) {
  if (!run || status.state === "idle") return "place";
  if (status.state === "ended") return "ended";
  if (status.state === "no_link") return "paused";
  if (status.reason === "fetus_lost") return "lost";
  if (!guide.usable_s || guide.unheard_s >= SEARCH_S) return "find";
  // While the study has something to say, nothing invites her to finish.
  return enough && !wordsDue(guide).length ? "enough" : "record";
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
function showProgress({ study, usable_s }) {
  const done = Math.floor(usable_s / 60);
  Object.assign(part("progress"), { hidden: !study, value: study ? usable_s / 60 / study.minutes : 0 });
  const words = study
    ? t("Usable minutes recorded: {done} of {wanted}", {
        done: usable_s >= 60 * study.minutes ? Math.max(done, study.minutes) : done,
        wanted: study.minutes,
      })
    : t("Usable minutes recorded: {done}", { done });
  say(part("recorded"), words);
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
 * @param {File} zip
 */
async function share(zip) {
  try {
    await navigator.share({ files: [zip] });
  } catch (error) {
    if (error instanceof Error && error.name === "AbortError") return;
    saveFile(zip, zip.name);
    say(part("saved"), t("Saved in your downloads as {name}. Send it to the study.", { name: zip.name }));
  }
}

export class GuidedView {
  /** @type {Update | undefined} */
  #latest;
  #enough = false;
  #said = "";
  #finish;
  #share;

  /** @param {Feed} feed */
  constructor(feed) {
    const button = (/** @type {string} */ label, /** @type {() => Promise<void>} */ act) =>
      Object.assign(actionButton(label, act, part("guide-trouble"), t), { hidden: true });
    this.#finish = button(t("Finish"), async () => {
      if (this.#enough || confirm(t("Finish now? What was recorded is kept."))) await feed.finish();
    });
    this.#share = button(t("Share the recording"), async () => {
      const name = this.#latest?.run?.name ?? "";
      await share(new File([await feed.archive(name)], `${name}.zip`, { type: "application/zip" }));
    });
    this.#share.className = "primary";
    part("guide-trouble").before(this.#finish, this.#share);
    part("view").onclick = () => {
      sessionStorage.setItem(VIEW_KEY, document.body.classList.contains("guided") ? "panels" : "guided");
      this.#chooseView();
      scrollTo(0, 0);
    };
    this.#chooseView();
  }

  /** A study's page opens on the guided recording, and any other on the panels. */
  #chooseView() {
    const chosen = sessionStorage.getItem(VIEW_KEY);
    const guided = chosen ? chosen === "guided" : Boolean(this.#latest?.guide.study);
    document.body.classList.toggle("guided", guided);
    say(part("view"), guided ? t("Show all panels") : t("Guided recording"));
  }

  /** @param {Update} update */
  show(update) {
    const { guide, run } = (this.#latest = update);
    this.#enough = guide.usable_s >= 60 * (guide.study?.minutes ?? Infinity);
    const step = stepOf(update, this.#enough);
    this.#chooseView();
    this.#showStep(step, STEPS[step], helpFor(step, update));
    showProgress(guide);
    this.#finish.hidden = step === "place" || step === "ended";
    this.#finish.classList.toggle("primary", step === "enough");
    this.#share.hidden = step !== "ended" || !run?.name;
    if (this.#share.hidden) say(part("saved"), "");
    this.#showStudy(guide.study, run ? wordsDue(guide) : []);
  }

  /** Nothing is known of the present. What was recorded, and the study's words, still hold. */
  showStale() {
    this.#showStep("paused", t("No connection"), "");
    this.#finish.hidden = this.#share.hidden = true;
  }

  /** The monitor ended with its run, as a demo does, and can no longer send it. */
  showMonitorGone() {
    this.#share.hidden = true;
    say(part("saved"), t("The monitor is off. The recording is kept on it."));
  }

  /**
   * @param {keyof typeof STEPS} step
   * @param {string} title
   * @param {string} help
   */
  #showStep(step, title, help) {
    document.body.dataset.step = step;
    say(part("step"), title);
    say(part("help"), help);
  }

  /**
   * @param {Study | null} study
   * @param {string[]} due
   */
  #showStudy(study, due) {
    // Only when they change: a screen reader would repeat them, and a link would vanish under a finger.
    if (this.#said === (this.#said = JSON.stringify([study, due]))) return;
    say(part("study"), study ? studyText(study.name) : "");
    part("call").replaceChildren(...whomToCall(study));
    const words = due.map((text) => make("span", { dir: "auto" }, text));
    const call = make("span", {}, ...whomToCall(study));
    part("study-words").replaceChildren(...(due.length ? [make("p", {}, ...words, call)] : []));
    if (due.length) scrollTo(0, 0);
  }
}
