/** The table of visits that `fecg view` opens on, and with #participant=CODE one woman's page. */

/** @import { Ask, Rates, VisitRow } from "./source.js" */

import { byId, make, messageOf, say, sayAll } from "../dom.js";
import { Pen } from "../pen.js";
import { bpmRange } from "../scales.js";
import { askAboutSeen, markInWords } from "./seen.js";
import { addressOf, inAddress } from "./viewer.js";
import { showWeeks } from "./weeks.js";

const LOOK_AGAIN_MS = 4000;
const ROWS_AT_ONCE = 100; // a browser takes a second to lay out a thousand
const GUIDES_BPM = [110, 160];

/** @param {VisitRow} visit */
const isReal = ({ origin }) => origin !== "demo" && origin !== "replay";
const aside = (/** @type {string} */ words) => make("div", { className: "aside" }, words);
const tag = (/** @type {unknown} */ word) => (word ? make("b", { className: "tag" }, String(word)) : "");

/** @type {Record<string, (visit: VisitRow) => boolean>} */
const KINDS = {
  all: ({ copy }) => !copy,
  unseen: ({ copy, seen }) => !copy && !seen,
  real: (visit) => !visit.copy && isReal(visit),
  copies: () => true,
};

/** @type {[title: string, key: keyof VisitRow][]} */
const COLUMNS = [
  ["Seen", "seen"],
  ["Participant", "participant"],
  ["Week", "week"],
  ["Date", "started"],
  ["Minutes", "with_rate_min"],
  ["Baseline", "baseline_bpm"],
  ["Lowest", "lowest_bpm"],
  ["Last", "last_bpm"],
  ["Accel.", "accelerations"],
  ["Decel.", "decelerations"],
  ["STV", "stv_ms"],
];

/** @param {VisitRow} visit */
function rowOf(visit) {
  const { name, seen, participant, started, origin, trouble, pending, finding, asides } = visit;
  /** @type {Record<string, Node | string | undefined>} */
  const links = {
    seen: make("button", {}, seen ? "✓ Seen" : "Unseen"),
    participant: participant && make("a", { href: addressOf(participant, "participant") }, participant),
    started: make(
      "a",
      { href: addressOf(name), title: name },
      started?.slice(0, 16).replace("T", " ") ?? name,
    ),
  };
  const cells = COLUMNS.map(([title, key]) => {
    const cell = make("td", {}, links[key] || String(visit[key] ?? "") || "–", aside(asides?.[key] ?? ""));
    cell.dataset.title = title;
    return cell;
  });
  cells[1].append(tag(!isReal(visit) && origin?.toUpperCase()));
  const tags = [
    tag(visit.complete === false && "Unfinished"),
    tag(visit.copy && "Copy"),
    tag(visit.two_hearts && "Two hearts"),
    tag(visit.corrections && "Corrected"),
  ];
  const words = trouble ?? (pending ? "Working out its figures…" : (finding ?? ""));
  const comment = visit.marks.findLast((mark) => mark.comment);
  const notes = make("td", {}, ...tags, words, aside(comment ? markInWords(comment) : ""));
  const row = make(
    "tr",
    { className: seen ? "" : "new" },
    ...cells,
    make("td", { className: "sketch" }),
    notes,
  );
  row.dataset.name = name;
  return row;
}

/**
 * @param {VisitRow} visit
 * @param {string} filter
 */
function matches({ name, participant, week, started, origin, finding, marks }, filter) {
  const text = [name, participant, `week:${week}`, started, origin, finding, ...marks.map(markInWords)].join(
    " ",
  );
  return filter
    .toLowerCase()
    .split(" ")
    .every((word) => text.toLowerCase().includes(word));
}

/**
 * @param {Element} cell
 * @param {Rates} rates
 * @param {number} duration_s
 */
function drawSketch(cell, { fetal, second }, duration_s) {
  const canvas = make("canvas", { role: "img", ariaLabel: "The fetal rate over the visit" });
  cell.replaceChildren(canvas);
  const pen = new Pen(canvas);
  const known = [...fetal.values, ...second.values].filter((bpm) => bpm !== null);
  const [low, high] = bpmRange(Math.min(...known), Math.max(...known));
  const y = (/** @type {number} */ bpm) => 1 + ((high - bpm) / (high - low)) * (pen.height - 2);
  for (const bpm of GUIDES_BPM) pen.rule(0, y(bpm), pen.width, 0, "line-strong");
  for (const [name, { time_s, step_s, values }] of Object.entries({ second, fetal })) {
    const x = (/** @type {number} */ at) => ((time_s + at * step_s) / duration_s) * pen.width;
    /** @type {([number, number] | null)[]} */
    const points = values.map((bpm, at) => (bpm ? [x(at), y(bpm)] : null));
    pen.line(points, name, 1.25);
  }
}

/** @param {Ask} ask */
export function showVisits(ask) {
  const [body, heading] = [byId("visit-rows", HTMLElement), byId("visit-titles", HTMLElement)];
  const [search, only] = [byId("visit-search", HTMLInputElement), byId("visit-only", HTMLSelectElement)];
  const [markSeen, notices] = [byId("view-seen", HTMLButtonElement), byId("visit-notices", HTMLElement)];
  /** @type {Map<string, {visit: VisitRow, text: string, row?: HTMLElement}>} */
  let listed = new Map();
  let [column, direction, limit, readOnly, opening] = [0, 1, ROWS_AT_ONCE, true, true];
  const inSight = new IntersectionObserver((changes) => {
    for (const { target } of changes.filter((change) => change.isIntersecting)) {
      sketch(target);
      if (target !== body.children[limit - 1]) continue;
      limit += ROWS_AT_ONCE;
      show();
    }
  });
  const visitAt = (/** @type {Element} */ part) => listed.get(part.closest("tr")?.dataset.name ?? "")?.visit;

  /** @param {Element} row */
  async function sketch(row) {
    const [visit, cell] = [visitAt(row), row.querySelector(".sketch:empty")];
    if (!cell || !visit?.duration_s) return;
    say(cell, "…");
    try {
      const rates = await (await ask(`api/visits/${encodeURIComponent(visit.name)}`)).json();
      if (cell.clientWidth) drawSketch(cell, rates, visit.duration_s);
      else say(cell, ""); // until the row is in sight again
    } catch (error) {
      cell.replaceChildren(aside(messageOf(error)));
    }
  }

  /** Empty cells go last either way, and equal ones newest first. */
  function inOrder(/** @type {VisitRow} */ one, /** @type {VisitRow} */ other) {
    const [a, b] = [one, other].map((visit) => visit[COLUMNS[column][1]] ?? "");
    const order =
      typeof a === "string" ? a.localeCompare(String(b), "en", { numeric: true }) : Number(a) - Number(b);
    if (a !== b) return Number(a === "") - Number(b === "") || direction * order;
    return (Date.parse(other.started ?? "") || 0) - (Date.parse(one.started ?? "") || 0);
  }

  function show() {
    const code = inAddress("participant");
    const all = [...listed.values()].filter(({ visit }) => code === null || visit.participant === code);
    const once = all.map(({ visit }) => visit).filter(({ copy }) => !copy);
    const real = once.filter(isReal);
    const [kind, filter] = code === null ? [only.value, search.value] : ["all", ""];
    const shown = all
      .filter(({ visit }) => KINDS[kind](visit) && matches(visit, filter))
      .sort((one, other) => inOrder(one.visit, other.visit));
    const rows = shown
      .slice(0, code === null ? limit : Infinity)
      .map((one) => (one.row ??= rowOf(one.visit)));
    if (rows.length !== body.children.length || rows.some((row, at) => row !== body.children[at])) {
      body.replaceChildren(...rows);
      inSight.disconnect();
      for (const row of rows) inSight.observe(row);
    }
    for (const [at, title] of [...heading.children].entries())
      title.ariaSort = at === column ? (direction > 0 ? "ascending" : "descending") : null;
    const counts = [
      `Visits: ${real.length}, of which ${real.filter(({ seen }) => !seen).length} unseen.`,
      once.length > real.length && `Demos and replays: ${once.length - real.length}.`,
      all.length > once.length && `Copies and older analyses: ${all.length - once.length}.`,
      shown.length !== once.length && `Shown: ${shown.length}.`,
    ];
    say(byId("visit-counts", HTMLElement), counts.filter(Boolean).join(" "));
    document.title = code === null ? "Visits" : `Participant ${code}`;
    say(byId("visits-title", HTMLElement), document.title);
    document.body.classList.toggle("participant", code !== null);
    showWeeks(code === null ? [] : real);
    if (code !== null) rows.forEach(sketch); // all of them, as the page may be printed
    const open = listed.get(inAddress("run") ?? "")?.visit;
    markSeen.hidden = readOnly || !open;
    say(markSeen, open?.seen ? "✓ Seen" : "Mark seen");
    markSeen.onclick = () => open && askAboutSeen(ask, open, readOnly, look);
  }

  /** Rows that have not changed are kept, with their traces. Returns whether any waits for its figures. */
  async function look() {
    /** @type {{visits: VisitRow[], single: boolean, read_only: boolean}} */
    const { visits, single, read_only } = await (await ask("api/visits")).json();
    const kept = visits.map((visit) => {
      const [text, old] = [JSON.stringify(visit), listed.get(visit.name)];
      return old?.text === text ? old : { visit, text };
    });
    listed = new Map(kept.map((one) => [one.visit.name, one]));
    if (opening && single && visits.length && !location.hash) location.replace(addressOf(visits[0].name));
    [readOnly, opening] = [read_only, false];
    sayAll(notices, readOnly ? ["Read-only: nothing can be marked or corrected here."] : []);
    show();
    return visits.some(({ pending }) => pending);
  }

  async function keepLooking() {
    const pending = await look().catch((error) => sayAll(notices, [messageOf(error)]));
    setTimeout(keepLooking, pending && inAddress("run") === null ? 0 : LOOK_AGAIN_MS);
  }

  const titles = COLUMNS.map(([title], at) => {
    const button = make("button", { className: "quiet" }, title);
    button.onclick = () => {
      [column, direction] = [at, at === column ? -direction : 1];
      show();
    };
    return button;
  });
  heading.append(...[...titles, "Trace", "Notes"].map((title) => make("th", { scope: "col" }, title)));
  body.onclick = ({ target }) => {
    const visit = target instanceof Element && visitAt(target);
    if (visit && target instanceof HTMLButtonElement) askAboutSeen(ask, visit, readOnly, look);
    if (visit && target instanceof HTMLCanvasElement) location.assign(addressOf(visit.name));
  };
  search.oninput = only.onchange = show;
  byId("visit-print", HTMLButtonElement).onclick = () => print();
  addEventListener("hashchange", show);
  keepLooking();
}
