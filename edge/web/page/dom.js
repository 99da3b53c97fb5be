/** Elements and their text. Everything from a feed goes in as text, never as markup. */

const REVOKE_MS = 60_000; // the browser needs the address only until its download has begun

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page has no ${kind.name} called ${id}.`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * Changes text only if it differs, so that a screen reader does not repeat it with every update.
 * @param {Element} element
 * @param {string} text
 */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * As `say`, with a paragraph for each text.
 * @param {Element} element
 * @param {string[]} texts
 */
export function sayAll(element, texts) {
  if (element.textContent !== texts.join(""))
    element.replaceChildren(...texts.map((text) => make("p", {}, text)));
}

/**
 * A button that waits for its action, and says in `trouble` why that failed.
 * @param {string} label
 * @param {() => Promise<void>} act
 * @param {Element} trouble
 * @param {(english: string) => string} t Translates, for a button that is the wearer's.
 */
export function actionButton(label, act, trouble, t = String) {
  const button = make("button", { type: "button" }, label);
  button.onclick = async () => {
    button.disabled = true;
    say(button, t("Working…"));
    say(trouble, t(await act().then(() => "", messageOf)));
    button.disabled = false;
    say(button, label);
  };
  return button;
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function saveFile(content, name) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), REVOKE_MS);
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Time into a run, as 4:05 or 1:04:05.
 * @param {number} time_s
 * @returns {string}
 */
export function clock(time_s, decimals = 0) {
  if (decimals) {
    const [seconds, fraction] = time_s.toFixed(decimals).split(".");
    return `${clock(Number(seconds))}.${fraction}`;
  }
  const whole = Math.floor(time_s);
  const [hours, minutes, seconds] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const two = (/** @type {number} */ count) => String(count).padStart(2, "0");
  return hours ? `${hours}:${two(minutes)}:${two(seconds)}` : `${minutes}:${two(seconds)}`;
}

/** @param {string | undefined} unit */
export const unitSymbol = (unit) => (unit === "uV" ? "µV" : (unit ?? ""));
