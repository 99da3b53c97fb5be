/** edge/runs/tables.py: a stored run's beats, rates and events as the rows of their tables. */

/** @import { Beat } from "../results.js" */
/** @import { Piece } from "./store.js" */

import { Reason, ROW_S } from "python/edge/results.js";
import { EventKind, MAX_NOTE } from "python/edge/runs/events.js";
import { GAP, NO_RATE } from "python/edge/runs/layout.js";
import { ESCAPE, NEEDS_ESCAPE } from "python/edge/runs/text.js";

const SAME_S = 1e-3;

/**
 * One short printable line.
 * @param {string} note
 */
export const tidyNote = (note) => [...note.replace(/[\p{C}\s]+/gu, " ").trim()].slice(0, MAX_NOTE).join("");

/**
 * @param {number} time_s
 * @param {string} kind
 * @param {string} note
 */
function eventRow(time_s, kind, note) {
  const text = tidyNote(note);
  const cell = new RegExp(NEEDS_ESCAPE).test(text) ? ESCAPE + text : text;
  return `${time_s.toFixed(4)},${kind},"${cell.replaceAll('"', '""')}"\n`;
}

/** @param {AsyncIterable<Piece>} pieces */
export async function* beatRows(pieces) {
  for await (const { beats } of pieces) {
    yield beats
      .map(
        (beat) =>
          `${beat.time_s.toFixed(4)},${beat.heart},${beat.confidence.toFixed(3)},${Number(beat.reliable)}\n`,
      )
      .join("");
  }
}

/**
 * The rates of each piece, after empty ones for any that could not be saved.
 * @param {AsyncIterable<Piece>} pieces
 * @returns {AsyncGenerator<Piece>}
 */
async function* withEveryRate(pieces) {
  let next_s = 0;
  for await (const piece of pieces) {
    const rates = [];
    for (const rate of piece.rates) {
      for (; next_s < rate.time_s; next_s += ROW_S) {
        rates.push({
          time_s: next_s,
          fetal_bpm: null,
          maternal_bpm: null,
          quality: 0,
          reason: Reason.LINK_LOST,
        });
      }
      rates.push(rate);
      next_s = rate.time_s + ROW_S;
    }
    yield { ...piece, rates };
  }
}

/** @param {AsyncIterable<Piece>} pieces */
export async function* rateRows(pieces) {
  const text = (/** @type {number | null} */ bpm) => bpm?.toFixed(2) ?? "";
  for await (const { rates } of withEveryRate(pieces)) {
    yield rates
      .map(
        (rate) =>
          `${rate.time_s.toFixed(2)},${text(rate.fetal_bpm)},${text(rate.maternal_bpm)},${rate.quality.toFixed(3)}\n`,
      )
      .join("");
  }
}

/**
 * The events, and what the other tables' columns cannot hold.
 * @param {AsyncIterable<Piece>} pieces
 */
export async function* eventRows(pieces) {
  /** @type {Record<string, Beat>} */
  const last = {};
  let reason = null;
  let irregular = false;
  for await (const { events, beats, rates } of withEveryRate(pieces)) {
    const rows = events.map(({ time_s, kind, note }) => eventRow(time_s, kind, note));
    for (const beat of beats) {
      const before = last[beat.heart];
      const follows = Math.abs(beat.time_s - (beat.interval_s ?? 0) - before?.time_s) < SAME_S;
      if (beat.reliable && before?.reliable && !follows) rows.push(eventRow(beat.time_s, GAP, beat.heart));
      last[beat.heart] = beat;
    }
    for (const rate of rates) {
      if (rate.reason && rate.reason !== reason) rows.push(eventRow(rate.time_s, NO_RATE, rate.reason));
      reason = rate.reason;
      // A row without a rate says nothing about the rhythm.
      if (rate.fetal_bpm === null || Boolean(rate.irregular) === irregular) continue;
      irregular = !irregular;
      rows.push(eventRow(rate.time_s, irregular ? EventKind.IRREGULAR_RHYTHM : EventKind.REGULAR_RHYTHM, ""));
    }
    yield rows.join("");
  }
}
