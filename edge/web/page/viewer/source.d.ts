/** What the viewer shows, and the seam behind which a server or a store of runs stands. */

import type { LeadFigures, Origin, RunEvent } from "../feed.js";

export type Span = [from_s: number, to_s: number];

/** Evenly spaced. Zoomed out, each pair is the lowest and highest of a column. Null is a gap. */
export interface Series {
  time_s: number;
  step_s: number;
  values: (number | null)[];
}

export interface Overview {
  name: string;
  started: string | null;
  source: string;
  origin: Origin | "recording" | null;
  participant: string;
  week: number | null;
  model: string;
  duration_s: number;
  complete: boolean;
  /** From 0 to 1 while a recording is being analysed, and the run is still growing. */
  progress: number | null;
  unit: string;
  labels: string[];
  /** Null if the leads cannot be shown; a notice says why. */
  lead_unit: string | null;
  /** The name of the file of reference beats. */
  reference: string | null;
  /** The most that `signals` gives at once. */
  max_span_s: number;
  has_uterine: boolean;
  gaps: [...Span, reason: string][];
  irregular: Span[];
  events: RunEvent[];
  corrections: Correction[];
  /** Null while a recording is being analysed. */
  outcome: Outcome | null;
  notices: string[];
  read_only: boolean;
}

export type Rows = [label: string, text: string][];

/** In the words that the terminal and the report use. */
export interface Outcome {
  headline: string;
  findings: string[];
  tables: [title: string, rows: Rows][];
  two_hearts: boolean;
  lowest: [time_s: number, bpm: number][];
  unseen_dips: { start_s: number; duration_s: number; lowest_seen_bpm: number }[];
  lead_figures: LeadFigures[];
}

export type Correction = Record<"id" | "at" | "who" | "kind" | "heart" | "note", string> &
  Record<"start_s" | "stop_s" | "time_s" | "to_s", number>;

export interface Average extends Record<"start_s" | "beats" | "rate_hz" | "r_index" | "noise", number> {
  samples: number[];
  leads: (number | null)[][];
  lead_noise: (number | null)[];
  marks: Record<string, number | null>;
  rows: Rows;
}

export type SeenMark = Record<"who" | "at" | "comment", string> & { seen: boolean };

type Figure = "baseline_bpm" | "lowest_bpm" | "last_bpm" | "accelerations" | "decelerations";

/** A recording that has not been analysed, a damaged run and a `pending` one lack some of it. */
export type VisitRow = { name: string; seen: boolean; marks: SeenMark[] } & Partial<
  Pick<Overview, "started" | "origin" | "participant" | "week" | "duration_s" | "complete"> &
    Record<Figure | "stv_ms" | "with_rate_min" | "corrections", number | null> &
    Record<"finding" | "trouble", string> &
    Record<"two_hearts" | "pending" | "copy", boolean> & { asides: Record<string, string> }
>;

export interface Rates {
  fetal: Series;
  second: Series;
  /** Of a corrected run: what was measured, where a correction has changed it. */
  fetal_measured?: Series;
  second_measured?: Series;
  maternal: Series;
  uterine: Series;
}

export interface Lead {
  recorded: Series;
  filtered: Series;
  residual: Series;
  /** In units per √Hz, from one step up. */
  spectrum: { step_hz: number; values: (number | null)[] };
}

export interface Signals {
  fetal: Series;
  abdominal: Series;
  beats: Record<"fetal" | "unreliable" | "second" | "second_unreliable" | "maternal" | "reference", number[]>;
  rules: { name: string; why: string; duration_s: number }[];
  leads: Lead[];
}

/** One saved run. `columns` is the width of the plot. */
export interface RunSource {
  overview(): Promise<Overview>;
  strip(span: Span, columns: number): Promise<Rates>;
  signals(span: Span, columns: number): Promise<Signals>;
  shape(start_s?: number): Promise<{ spans: Span[]; average: Average | null }>;
  correct(request: object): Promise<{ id: string }>;
  report(): Promise<void>;
  /** Saves the checked stretches with their reference beats, where the source can. */
  exportChecked?(): Promise<void>;
  /** Hands the report to another app, where the device can. */
  share?(): Promise<void>;
}

/** As `fetch`, but it rejects with the answer's `error`, and the status as the cause, unless all went well. */
export type Ask = (address: string, options?: { method: string; body: string }) => Promise<Response>;
