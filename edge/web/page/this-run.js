/** The participant's code and week, and the buttons that end a run and start the next. */

/** @import { RunControl, Update } from "./feed.js" */

import { actionButton, byId, make, messageOf, say } from "./dom.js";
import { t } from "./words.js";

/**
 * @param {NonNullable<RunControl["runs"]>} runs
 * @param {HTMLElement} answer
 */
function addButtons(runs, answer) {
  const ask = async () => void (confirm(t("End this run? What was recorded is kept.")) && (await runs.end()));
  const end = actionButton(t("End run"), ask, answer, t);
  const trouble = make("span", { className: "aside", role: "status" });
  const start = actionButton(t("Start a new run"), () => runs.start(), trouble, t);
  start.className = "primary";
  start.hidden = trouble.hidden = true;
  byId("run-buttons", HTMLElement).append(end);
  byId("controls", HTMLElement).append(start, trouble);
  return (/** @type {boolean} */ can_start) => {
    start.hidden = trouble.hidden = !can_start;
    byId("movement", HTMLElement).hidden = byId("note", HTMLElement).hidden = can_start;
  };
}

/**
 * Returns the function to call with each update.
 * @param {RunControl} control
 */
export function thisRun(control) {
  const form = byId("participant", HTMLFormElement);
  const [code, week] = [byId("code", HTMLInputElement), byId("week", HTMLInputElement)];
  const answer = byId("run-answer", HTMLElement);
  const showButtons = control.runs && addButtons(control.runs, answer);
  let [stored, started] = ["", ""];

  form.oninput = () => say(answer, t("Not saved yet."));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const saving = control.setParticipant(code.value, week.value ? week.valueAsNumber : null);
    say(answer, t(await saving.then(() => "Saved with this run.", messageOf)));
  };

  return (/** @type {Update} */ { run, status }) => {
    byId("this-run", HTMLElement).hidden = !run || status.state === "ended";
    showButtons?.(Boolean(status.can_start));
    if (started !== (started = `${run?.name} ${run?.started}`)) say(answer, "");
    // Only when they change, so that what is being typed is left alone.
    if (stored !== (stored = JSON.stringify([started, status.participant, status.week]))) {
      [code.value, week.value] = [status.participant ?? "", String(status.week ?? "")];
    }
  };
}
