/** The reader's name, and the dialog in which a visit is marked as seen. */

/** @import { Ask, SeenMark, VisitRow } from "./source.js" */

import { byId, make, messageOf, say } from "../dom.js";
import { titleOf } from "../runs.js";

const READER = "fecg-reader";

/**
 * Fills in the name that was last used in this browser, and remembers a new one.
 * @param {string} id
 */
export function readerInput(id) {
  const input = byId(id, HTMLInputElement);
  input.value = localStorage.getItem(READER) ?? "";
  input.onchange = () => localStorage.setItem(READER, input.value);
  return input;
}

/** @param {{who: string, at: string}} entry */
export const signature = ({ who, at }) => `${who}, ${titleOf({ name: at, started: at })}`;

/** @param {SeenMark} mark */
export const markInWords = (mark) => `“${mark.comment}” ${signature(mark)}`;

/**
 * @param {Ask} ask
 * @param {VisitRow} visit
 * @param {boolean} readOnly
 * @param {() => unknown} onMarked
 */
export function askAboutSeen(ask, { name, participant, marks, duration_s }, readOnly, onMarked) {
  const [dialog, form] = [byId("seen", HTMLDialogElement), byId("seen-form", HTMLFormElement)];
  const [comment, trouble] = [byId("seen-comment", HTMLInputElement), byId("seen-trouble", HTMLElement)];
  form.reset();
  form.hidden = readOnly;
  const who = readerInput("seen-who");
  say(trouble, "");
  say(byId("seen-title", HTMLElement), [participant, name].filter(Boolean).join(" · "));
  const history = marks.map(
    (mark) => `${mark.seen ? "Seen" : "Left unseen"}: ${mark.comment ? markInWords(mark) : signature(mark)}`,
  );
  byId("seen-marks", HTMLElement).replaceChildren(...history.map((line) => make("li", {}, line)));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const seen = event.submitter?.id !== "seen-not";
    const body = JSON.stringify({ seen, who: who.value, comment: comment.value, duration_s });
    try {
      await ask(`api/visits/${encodeURIComponent(name)}`, { method: "POST", body });
      await onMarked();
      dialog.close();
    } catch (error) {
      say(trouble, messageOf(error));
    }
  };
  dialog.showModal();
}
