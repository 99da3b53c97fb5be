/** edge/runs/tables.py: a stored run's tables as the rows of their files. */

/** @import { Beat, LeadFigures } from "../results.js" */
/** @import { Tables } from "./store.js" */

import { Reason, ROW_S } from "python/edge/results.js";
import { EventKind, MAX_NOTE } from "python/edge/runs/events.js";
import { GAP, NO_RATE } from "python/edge/runs/layout.js";
import { LEAD_FIGURES } from "python/edge/runs/tables.js";
import { ESCAPE, NEEDS_ESCAPE } from "python/edge/runs/text.js";

const SAME_S = 1e-3;

/**
 * One short printable line.
 * @param {string} note
 */
export const tidyNote = (note) => [...note.replace(/[\p{C}\s]+/gu, " ").trim()].slice(0, MAX_NOTE).join("");

/** @param {number} value */
export const significant = (value) => Number(value.toPrecision(3));

/** @param {number | null} value */
const cellOf = (value) => value?.toFixed(2) ?? "";

/**
 * Whether the time between two stored beats of one heart is an interval.
 * @param {Beat} beat
 * @param {Beat} before
 */
export const follows = (beat, before) =>
  beat.reliable && before.reliable && Math.abs(beat.time_s - (beat.interval_s ?? 0) - before.time_s) < SAME_S;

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

/** @param {AsyncIterable<Tables>} pieces */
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
 * @template {Tables} Piece
 * @param {AsyncIterable<Piece>} pieces
 * @returns {AsyncGenerator<Piece>}
 */
export async function* withEveryRate(pieces) {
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

/** @param {AsyncIterable<Tables>} pieces */
export async function* rateRows(pieces) {
  for await (const { rates } of withEveryRate(pieces)) {
    yield rates
      .map(
        (rate) =>
          `${rate.time_s.toFixed(2)},${cellOf(rate.fetal_bpm)},${cellOf(rate.maternal_bpm)},${rate.quality.toFixed(3)}\n`,
      )
      .join("");
  }
}

/** @param {Float32Array} uterine */
export const uterineRows = (uterine) =>
  Array.from(uterine, (activity, second) => `${second},${Number.isNaN(activity) ? "" : cellOf(activity)}\n`);

/**
 * @param {LeadFigures[]} rows
 * @param {string[]} labels
 */
export const leadRows = (rows, labels) =>
  rows.map((row) => {
    const sizes = LEAD_FIGURES.map((name) => Reflect.get(row, name)).map((size) =>
      size === null ? "" : significant(size),
    );
    return `${row.time_s.toFixed(0)},${labels[row.lead]},${row.state},${sizes}\n`;
  });

/**
 * The events, and what the other tables' columns cannot hold.
 * @param {AsyncIterable<Tables>} pieces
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
      if (beat.reliable && before?.reliable && !follows(beat, before))
        rows.push(eventRow(beat.time_s, GAP, beat.heart));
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
