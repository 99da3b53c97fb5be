/** The wearer's words in the browser's language, from the gettext catalogues in locale/. */

const PATIENCE_MS = 5000; // a page in English is better than none
const PLACEHOLDER = /\{(\w+)\}/g;
const RIGHT_TO_LEFT = ["Arab", "Hebr", "Thaa", "Syrc", "Nkoo", "Adlm", "Rohg"];
const ENTRY = /^(#,.*fuzzy.*\n(?:#.*\n)*)?msgid ((?:".*"\n)+)msgstr ((?:".*"\n)+)/gm;

/** The browser's languages by preference, each followed by its plain form: es-MX, es. */
const LANGUAGES = [...new Set(navigator.languages.flatMap((tag) => [tag, tag.split("-")[0]]))];

/**
 * As gettext does, this leaves out what is fuzzy or not translated.
 * @param {string} po
 * @returns {Map<string, string>}
 */
function parse(po) {
  const joined = (/** @type {string} */ lines) => JSON.parse(lines.replaceAll('"\n"', ""));
  const entries = [...`${po}\n`.replaceAll("\r", "").matchAll(ENTRY)].filter(([, fuzzy]) => !fuzzy);
  const pairs = entries.map(([, , id, text]) => /** @type {const} */ ([joined(id), joined(text)]));
  return new Map(pairs.filter(([id, text]) => id && text));
}

async function chooseCatalogue() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  for (const language of LANGUAGES) {
    if (language.split("-")[0] === "en") break;
    const catalogue = await fetch(`locale/${language.replace("-", "_")}.po`, { signal })
      .then(async (reply) => parse(await reply.text()))
      .catch(() => null);
    if (catalogue?.size) return { language, catalogue };
  }
  return { language: "en", catalogue: parse("") };
}

const { language, catalogue } = await chooseCatalogue();

/** The monitor sends its sentences with their figures filled in. These find the figures again. */
const patterns = [...catalogue.keys()]
  .filter((id) => id.includes("{"))
  .map((id) => {
    const literal = id.replace(/[.*+?^$()|[\]\\]/g, "\\$&");
    return { id, pattern: new RegExp(`^${literal.replace(PLACEHOLDER, "(?<$1>.+)")}$`) };
  });

/**
 * The translation, or else the English.
 * @param {string} english
 * @param {Record<string, string | number>} [values] For its {placeholders}.
 * @returns {string}
 */
export function t(english, values) {
  const known = values || catalogue.has(english);
  const match = known ? undefined : patterns.find(({ pattern }) => pattern.test(english));
  if (match) return t(match.id, { ...match.pattern.exec(english)?.groups });
  const words = catalogue.get(english) ?? english;
  return words.replace(PLACEHOLDER, (whole, name) => String(values?.[name] ?? whole));
}

/**
 * A study's own text, in the first of the browser's languages that the study gave.
 * @param {Record<string, string>} words
 */
export const studyText = (words) =>
  words[LANGUAGES.find((tag) => Object.hasOwn(words, tag)) ?? Object.keys(words)[0]];

/** Translates the parts of the page that have `data-words`. The engineer's panels stay in English. */
export function translatePage() {
  if (language === "en") return;
  const rightToLeft = RIGHT_TO_LEFT.includes(new Intl.Locale(language).maximize().script ?? "");
  Object.assign(document.documentElement, { lang: language, dir: rightToLeft ? "rtl" : "ltr" });
  document.title = t(document.title);
  for (const panel of document.querySelectorAll("main:not(#monitor), #monitor > :not([data-words])"))
    Object.assign(panel, { lang: "en", dir: "ltr" });
  for (const element of document.querySelectorAll("[data-words], [data-words] *")) {
    const texts = [...element.childNodes].filter((node) => node instanceof Text);
    const labels = ["aria-label", "placeholder"].flatMap((name) => element.getAttributeNode(name) ?? []);
    for (const node of [...texts, ...labels])
      node.textContent = (node.textContent ?? "").replace(/\S(.*\S)?/s, (all) => t(all.replace(/\s+/g, " ")));
  }
  document.getElementById("translator")?.append(catalogue.get("translator-credits") ?? "");
}
