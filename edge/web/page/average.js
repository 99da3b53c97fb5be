/** The averaged fetal beat. */

/** @import { AverageBeat } from "./feed.js" */

import { byId, say } from "./dom.js";
import { Pen } from "./pen.js";

const TICK_MS = 100;
const MARGIN = 8;
const AXIS = 20;
const LABEL_ROOM = 24;

/**
 * @param {AverageBeat | null} beat
 * @param {string} unit
 */
export function drawAverage(beat, unit) {
  const pen = new Pen(byId("average", HTMLCanvasElement));
  const note = byId("average-note", HTMLElement);
  if (!beat) {
    pen.text("Shown while the baby is heard", pen.width / 2, pen.height / 2, "center");
    say(note, "");
    return;
  }
  const { samples, rate_hz, r_index } = beat;
  const [low, high] = [Math.min(...samples), Math.max(...samples)];
  const floor = pen.height - AXIS;
  const x = (/** @type {number} */ index) => (index / (samples.length - 1)) * pen.width;
  const y = (/** @type {number} */ value) =>
    MARGIN + ((high - value) / (high - low || 1)) * (floor - 2 * MARGIN);
  const tick = (TICK_MS * rate_hz) / 1000;
  for (let index = r_index % tick; index < samples.length; index += tick) {
    const ms = Math.round(((index - r_index) / rate_hz) * 1000);
    pen.rule(x(index), 0, 0, floor, "line");
    if (x(index) > LABEL_ROOM && x(index) < pen.width - LABEL_ROOM) {
      pen.text(ms ? `${ms} ms`.replace("-", "−") : "R", x(index), floor + 12, "center");
    }
  }
  pen.line(
    samples.map((value, index) => [x(index), y(value)]),
    "fetal",
    2,
  );
  const height = Number((high - low).toPrecision(2));
  const width = beat.qrs_width_ms === null ? "" : ` · QRS ${Math.round(beat.qrs_width_ms)} ms`;
  say(note, `${beat.beats} beats${width} · ${height} ${unit}`);
}
