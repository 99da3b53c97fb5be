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
}

export interface Trace {
  first_index: number;
  abdominal: Float64Array;
  fetal: Float64Array;
}

export interface Results {
  beats: Beat[];
  rates: Rate[];
  traces: Trace[];
  average_beat: AverageBeat | null;
  contact: Contact[];
}
