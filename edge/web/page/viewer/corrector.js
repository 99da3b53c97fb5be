/** A reader's corrections: the tools that make them, and the list of those in force. */

/** @import { Grab, Grip } from "./gestures.js" */
/** @import { Marks } from "./plot.js" */
/** @import { Correction, Overview, RunSource, Series, Signals, Span } from "./source.js" */
/** @import { Timeline } from "./timeline.js" */

import { actionButton, byId, clock, make, messageOf, say } from "../dom.js";
import { readerInput, signature } from "./seen.js";

const BEAT_HINT = "On the signals, tap to add a beat, tap a beat to remove it, or drag it.";
const SNAP_S = 0.04; // a beat that is placed goes to the largest peak this near, or nearer when zoomed in
const SAME_BEAT_S = 0.1; // however far the view is zoomed out, a press between two beats is on neither
/** @type {Record<string, string>} */
const KINDS = {
  artefact: "Struck out as artefact",
  mother: "Struck out as the mother’s",
  checked: "Beats checked",
  add_beat: "Beat added",
  remove_beat: "Beat removed",
  move_beat: "Beat moved",
  caliper: "Marks of the averaged beat moved",
};

/**
 * @param {Series | null} lane
 * @param {number} time_s
 * @param {number} reach_s
 */
function peakNear(lane, time_s, reach_s) {
  const points =
    lane?.values.map((value, at) => [Math.abs(value ?? 0), lane.time_s + at * lane.step_s]) ?? [];
  const near = points.filter(([, at_s]) => Math.abs(at_s - time_s) <= Math.min(reach_s / 2, SNAP_S));
  return near.reduce((best, point) => (point[0] > best[0] ? point : best), [0, time_s])[1];
}

export class Corrector {
  #source;
  #timeline;
  #overview;
  #redraw;
  #readAgain;
  #bar = byId("correct", HTMLElement);
  #toggle = byId("view-correct", HTMLButtonElement);
  #beats = byId("tool-beats", HTMLInputElement);
  #heart = byId("correct-heart", HTMLSelectElement);
  #undo = byId("correct-undo", HTMLButtonElement);
  #who = readerInput("correct-who");
  /** @type {Span | null} The stretch that was dragged over. */
  #picked = null;
  /** @type {number[]} Where a beat is being dragged. */
  #held_s = [];
  /** @type {string[]} What this page has made. Undo takes back nobody else's work. */
  #made = [];
  #saving = Promise.resolve();

  /**
   * @param {RunSource} source
   * @param {Timeline} timeline
   * @param {() => Overview} overview
   * @param {() => void} redraw
   * @param {() => Promise<void>} readAgain
   */
  constructor(source, timeline, overview, redraw, readAgain) {
    this.#source = source;
    this.#timeline = timeline;
    this.#overview = overview;
    this.#redraw = redraw;
    this.#readAgain = readAgain;
    this.#toggle.onclick = () => this.#open(!this.on);
    this.#bar.onchange = redraw;
    this.#heart.value = "fetal";
    this.#undo.onclick = () => this.save({ kind: "undo", target: this.#mine.at(-1) });
    byId("correct-kinds", HTMLElement).onclick = ({ target }) => {
      if (target instanceof HTMLButtonElement && target.value) this.#markStretch(target.value);
    };
  }

  get on() {
    return !this.#bar.hidden;
  }

  /** @type {Grab} */
  grabStretch = (from_s) => {
    if (!this.on || this.#beats.checked) return;
    const pick = (/** @type {Span | null} */ span) => {
      this.#picked = span;
      this.#redraw();
    };
    return {
      drag: (to_s) => pick([this.#inRun(Math.min(from_s, to_s)), this.#inRun(Math.max(from_s, to_s))]),
      drop: (time_s, tapped) => (time_s === null || tapped) && pick(null),
    };
  };

  /**
   * @param {number} time_s
   * @param {number} reach_s
   * @param {Signals["beats"]} beats
   * @param {Series | null} lane The signal that was pressed on, unless the mother's beats are in it.
   * @returns {Grip | undefined}
   */
  grabBeat(time_s, reach_s, { fetal, unreliable, second, second_unreliable }, lane) {
    if (!this.on || !this.#beats.checked) return;
    const away_s = (/** @type {number} */ beat_s) => Math.abs(beat_s - time_s);
    const all_s =
      this.#heart.value === "second" ? [...second, ...second_unreliable] : [...fetal, ...unreliable];
    const beat_s = all_s.find((one_s) => away_s(one_s) <= Math.min(reach_s, SAME_BEAT_S));
    const placed = (/** @type {number} */ at_s) => this.#inRun(peakNear(lane, at_s, reach_s));
    if (beat_s === undefined)
      return { drop: (_, tapped) => tapped && this.save({ kind: "add_beat", time_s: placed(time_s) }) };
    const hold = (/** @type {number[]} */ times_s) => {
      this.#held_s = times_s;
      this.#redraw();
    };
    return {
      drag: (to_s) => hold([placed(to_s)]),
      drop: (to_s, tapped) => {
        hold([]);
        if (tapped) this.save({ kind: "remove_beat", time_s: beat_s });
        else if (to_s !== null) this.save({ kind: "move_beat", time_s: beat_s, to_s: placed(to_s) });
      },
    };
  }

  /**
   * Corrections are saved in the order of their making, and the run is then read again, with other pages' too.
   * @param {object} request
   */
  save(request) {
    const trouble = byId("correct-trouble", HTMLElement);
    const sent = { heart: this.#heart.value, who: this.#who.value, ...request };
    if (!sent.who.trim()) this.#who.focus();
    this.#saving = this.#saving
      .then(async () => {
        say(trouble, "Saving…");
        this.#made.push((await this.#source.correct(sent).finally(this.#readAgain)).id);
        this.#undo.disabled = !this.#mine.length;
        say(trouble, "");
      })
      .catch((error) => {
        const accept = make("button", {}, "Accept them");
        accept.onclick = () => this.save({ ...request, accept_unsure: true });
        trouble.replaceChildren(
          messageOf(error),
          " ",
          messageOf(error).endsWith("accept them.") ? accept : "",
        );
      });
  }

  /** @param {Marks} marks */
  draw(marks) {
    for (const { kind, start_s, stop_s } of this.#overview().corrections) {
      if (kind !== "checked") continue;
      marks.bands([[start_s, stop_s]], "picked", { height: 18 });
      marks.label([start_s, stop_s], "Beats checked", true);
    }
    marks.bands(this.#picked ? [this.#picked] : [], "picked");
    marks.uprights(this.#held_s, "ink");
  }

  /** After the run has been read, or read again. */
  describe() {
    const { corrections, read_only, outcome } = this.#overview();
    const { exportChecked } = this.#source;
    this.#toggle.hidden = read_only || !outcome;
    this.#heart.hidden = !outcome?.two_hearts;
    this.#undo.disabled = !this.#mine.length;
    byId("view-corrections", HTMLElement).hidden = !corrections.length;
    byId("correction-log", HTMLElement).replaceChildren(
      ...corrections.map((one) => this.#logLine(one)).reverse(),
    );
    const trouble = make("span", { role: "status" });
    const exportable = exportChecked && corrections.some(({ kind }) => kind === "checked");
    byId("view-export", HTMLElement).replaceChildren(
      trouble,
      exportable ? actionButton("Export reference beats", exportChecked, trouble) : "",
    );
  }

  redraw() {
    const stretch = this.#stretch.map((time_s) => clock(time_s, 1)).join(" to ");
    const which = this.#picked ? "" : ", the signals in view";
    const hint = this.#beats.checked ? BEAT_HINT : "Drag over a plot to choose a stretch.";
    say(byId("correct-hint", HTMLElement), `${hint} The buttons mark ${stretch}${which}.`);
  }

  destroy() {
    this.#open(false);
    this.#toggle.hidden = true;
  }

  get #stretch() {
    return this.#picked ?? this.#timeline.signals;
  }

  get #mine() {
    return this.#made.filter((id) => this.#overview().corrections.some((one) => one.id === id));
  }

  /** @param {number} time_s */
  #inRun(time_s) {
    return Math.max(0, Math.min(time_s, this.#overview().duration_s));
  }

  /** @param {boolean} on */
  #open(on) {
    this.#bar.hidden = !on;
    this.#who = readerInput("correct-who");
    this.#toggle.ariaPressed = String(on);
    say(byId("correct-trouble", HTMLElement), "");
    this.describe();
    this.#redraw();
  }

  /** @param {string} kind */
  #markStretch(kind) {
    const [start_s, stop_s] = this.#stretch.map((time_s) => this.#inRun(time_s));
    const { corrections } = this.#overview();
    const knowing = [corrections.length, ...corrections.slice(-1).map(({ id }) => id)];
    this.save({ kind, start_s, stop_s, knowing });
    if (this.#who.value.trim()) this.#picked = null;
  }

  /** @param {Correction} one */
  #logLine(one) {
    const [time_s, stop_s] = [one.start_s || one.time_s, one.stop_s || one.to_s];
    const go = make(
      "button",
      { className: "quiet" },
      clock(time_s, 1),
      stop_s ? ` to ${clock(stop_s, 1)}` : "",
    );
    go.onclick = () => this.#timeline.show("signals", time_s);
    const undo = make("button", { className: "quiet" }, "Take back");
    undo.onclick = () => this.save({ kind: "undo", target: one.id });
    const what = `${KINDS[one.kind]}${one.heart === "second" ? " (second heart)" : ""} `;
    return make(
      "li",
      {},
      go,
      what,
      make("span", { className: "aside" }, signature(one)),
      this.on ? undo : "",
    );
  }
}
