/** edge/results.py */

import type { AverageBeat, Contact } from "../../web/page/feed.js";

export interface Beat {
  time_s: number;
  heart: "fetal" | "maternal";
  confidence: number;
  reliable: boolean;
  interval_s: number | null;
}

export interface Rate {
  time_s: number;
  fetal_bpm: number | null;
  maternal_bpm: number | null;
  quality: number;
  reason: string | null;
  /** Absent in runs stored without it. */
  irregular?: boolean;
}

export interface Trace {
  first_index: number;
  abdominal: Float64Array;
  fetal: Float64Array;
  /** 1 where a fetus is heard. Without it, that is wherever `fetal` is not zero. */
  heard?: Uint8Array;
  residual?: Float64Array;
}

export interface LeadFigures {
  time_s: number;
  lead: number;
  state: Contact["state"];
  fetal_uv: number | null;
  maternal_uv: number | null;
  noise_uv: number | null;
  mains_uv: number | null;
  weight: number | null;
}

export interface UterineActivity {
  time_s: number;
  activity: number | null;
}

export interface Contraction {
  start_s: number;
  peak_s: number;
  stop_s: number;
}

export interface Results {
  beats: Beat[];
  rates: Rate[];
  traces: Trace[];
  average_beat: AverageBeat | null;
  contact: Contact[];
  lead_figures: LeadFigures[];
  uterine: UterineActivity[];
  contractions: Contraction[];
}
