/** What the page shows, and the seam behind which the daemon or the phone's worker stands. */

export interface Run {
  name: string | null;
  started: string;
  source: string;
  model: string;
  unit: string;
  labels: string[];
}

export interface Status {
  /** How much signal there has been. */
  time_s: number;
  state: "idle" | "live" | "no_link" | "ended";
  fetal_bpm: number | null;
  maternal_bpm: number | null;
  quality: number;
  reason: string | null;
  advice: string | null;
  battery_percent: number | null;
  notices: string[];
  contact: Contact[];
}

export type RateRow = [
  time_s: number,
  fetal_bpm: number | null,
  maternal_bpm: number | null,
  quality: number,
];

export interface Beat {
  time_s: number;
  heart: "fetal" | "maternal";
  confidence: number;
  reliable: boolean;
}

export interface Trace {
  time_s: number;
  rate_hz: number;
  abdominal: (number | null)[];
  fetal: (number | null)[];
}

export interface AverageBeat {
  samples: number[];
  rate_hz: number;
  r_index: number;
  qrs_width_ms: number;
  beats: number;
}

export interface Contact {
  state: "good" | "noisy" | "off";
  quality: number;
}

export interface RunEvent {
  time_s: number;
  kind: string;
  note: string;
}

export interface Update {
  /** True when this replaces all that came before, as the first update of a connection does. */
  snapshot: boolean;
  /** On the sender's monotonic clock. */
  sent_s: number;
  run: Run | null;
  status: Status;
  average_beat: AverageBeat | null;
  rates: RateRow[];
  beats: Beat[];
  traces: Trace[];
  events: RunEvent[];
}

export interface RunEntry {
  name: string;
  started: string | null;
  duration_s: number;
  source: string;
  actions: { label: string; act(): Promise<void> }[];
}

export interface Feed {
  /** Sends a snapshot, then an update at least every 1.5 s, until the returned function is called. */
  connect(onUpdate: (update: Update) => void, onLost: (why?: string) => void): () => void;
  /** What to tell the wearer when updates stop. */
  silence: string;
  markMovement(): Promise<void>;
  runs(): Promise<RunEntry[]>;
}
