/** Panning and zooming a plot with a mouse, fingers or keys. uPlot leaves these to its user. */

/** @import { Part, Timeline } from "./timeline.js" */

import { lengthOf } from "./timeline.js";

/**
 * Lets a tool take a press before it pans the plot. `reach_s` is how near to something a finger must come.
 * @typedef {(time_s: number, reach_s: number) => Grip | undefined} Grab
 * @typedef {{drag?(time_s: number): void, drop(time_s: number | null, tapped: boolean): void}} Grip
 * Without `drag` the plot pans. `drop` is given null if the gesture became something else.
 */

const REACH_PIXELS = 9;
const TAP_PIXELS = 5;
const DOUBLING_PIXELS = 200; // of the wheel: two notches
const LINE_PIXELS = 33; // Firefox counts a notch as three lines

/** @type {Record<string, (timeline: Timeline, part: Part) => void>} By key, and by a button's value. */
const MOVES = {
  ArrowLeft: (timeline, part) => timeline.pan(part, -0.5),
  ArrowRight: (timeline, part) => timeline.pan(part, 0.5),
  "+": (timeline, part) => timeline.zoom(part, 0.5),
  "=": (timeline, part) => timeline.zoom(part, 0.5),
  "-": (timeline, part) => timeline.zoom(part, 2),
  Home: (timeline, part) => timeline.pan(part, -Infinity),
  End: (timeline, part) => timeline.pan(part, Infinity),
  0: (timeline, part) => timeline.show(part, 0, Infinity),
};

/**
 * @param {HTMLElement} area Spans exactly the part's time.
 * @param {Timeline} timeline
 * @param {Part} part
 * @param {Grab} grab
 */
export function addGestures(area, timeline, part, grab) {
  /** @type {Map<number, number>} Each pointer that is down, and its x. */
  const down = new Map();
  let moved = 0;
  /** @type {Grip | undefined} */
  let grip;
  function release(/** @type {number | null} */ time_s, tapped = false) {
    grip?.drop(time_s, tapped);
    grip = undefined;
  }
  const timeAt = (/** @type {number} */ x) =>
    timeline[part][0] +
    ((x - area.getBoundingClientRect().left) / area.clientWidth) * lengthOf(timeline[part]);

  area.onpointerdown = ({ pointerId, clientX, button }) => {
    if (button) return;
    moved = down.size ? Infinity : 0;
    release(null);
    if (!down.size) grip = grab(timeAt(clientX), timeAt(REACH_PIXELS) - timeAt(0));
    down.set(pointerId, clientX);
    area.setPointerCapture(pointerId);
  };
  area.onpointermove = ({ pointerId, clientX }) => {
    const before = down.get(pointerId);
    if (before === undefined) return;
    down.set(pointerId, clientX);
    moved += Math.abs(clientX - before);
    if (grip?.drag) return grip.drag(timeAt(clientX));
    const other = [...down].find(([id]) => id !== pointerId)?.[1];
    if (other === undefined) return timeline.pan(part, (before - clientX) / area.clientWidth);
    const apart = (/** @type {number} */ x) => Math.max(Math.abs(x - other), TAP_PIXELS);
    timeline.zoom(part, apart(before) / apart(clientX), timeAt(other));
  };
  area.onpointerup = ({ pointerId, clientX }) => {
    const tapped = down.delete(pointerId) && moved < TAP_PIXELS;
    if (tapped && part === "strip") timeline.show("signals", timeAt(clientX));
    release(timeAt(clientX), tapped);
  };
  area.onpointercancel = ({ pointerId }) => {
    down.delete(pointerId);
    release(null);
  };

  area.onwheel = (event) => {
    const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? LINE_PIXELS : 1));
    if (Math.abs(x) > Math.abs(y)) timeline.pan(part, x / area.clientWidth);
    // The signals fill the screen, so there a plain wheel must still scroll the page.
    else if (part === "signals" && !event.ctrlKey) return;
    else timeline.zoom(part, 2 ** (y / DOUBLING_PIXELS), timeAt(event.clientX));
    event.preventDefault();
  };
}

/**
 * The card's buttons, and its keys.
 * @param {HTMLElement} card
 * @param {Timeline} timeline
 * @param {Part} part
 */
export function addControls(card, timeline, part) {
  card.onclick = ({ target }) => {
    if (target instanceof HTMLButtonElement) MOVES[target.value]?.(timeline, part);
  };
  card.onkeydown = (event) => {
    const move = MOVES[event.key];
    if (!move || event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey || event.altKey)
      return;
    event.preventDefault();
    move(timeline, part);
  };
}
