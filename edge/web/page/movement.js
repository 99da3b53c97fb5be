/** The button that marks a fetal movement with any note typed, and says whether the mark was kept. */

/** @import { Feed } from "./feed.js" */

import { byId, say } from "./dom.js";
import { t } from "./words.js";

const ANSWER_MS = 2000;

/** @param {Feed} feed */
export function movementButton(feed) {
  const button = byId("movement", HTMLButtonElement);
  const spoken = byId("marked", HTMLElement);
  const note = byId("note", HTMLInputElement);
  const label = button.textContent;
  let timer = 0;
  button.onclick = async () => {
    const answer = await feed.markMovement(note.value).then(
      () => {
        note.value = "";
        return t("Movement marked");
      },
      () => t("Not marked. Try again"),
    );
    say(button, answer);
    say(spoken, answer);
    clearTimeout(timer);
    timer = setTimeout(() => {
      say(button, label);
      say(spoken, "");
    }, ANSWER_MS);
  };
  note.onkeydown = ({ key, isComposing }) => void (key === "Enter" && !isComposing && button.click());
  return button;
}
