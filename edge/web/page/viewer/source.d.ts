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
  share_with_rate: number;
  median_bpm: number | null;
  has_uterine: boolean;
  gaps: [...Span, reason: string][];
  irregular: Span[];
  events: RunEvent[];
  lead_figures: LeadFigures[];
  /** In the report's words, from a source that has them at hand. */
  measures?: { tables: { title: string; rows: string[][] }[]; findings: string[]; remarks: string };
  notices: string[];
}

export interface Rates {
  fetal: Series;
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
  beats: Record<"fetal" | "unreliable" | "maternal" | "reference", number[]>;
  leads: Lead[];
}

/** One saved run. `columns` is the width of the plot. */
export interface RunSource {
  overview(): Promise<Overview>;
  strip(span: Span, columns: number): Promise<Rates>;
  signals(span: Span, columns: number): Promise<Signals>;
  report(): Promise<void>;
  /** Hands the report to another app, where the device can. */
  share?(): Promise<void>;
}

/** As `fetch`, but it rejects with the answer's `error`, and the status as the cause, unless all went well. */
export type Ask = (address: string, options?: { method: string; body: string }) => Promise<Response>;
