/** What the page shows, and the seam behind which the daemon or the phone's worker stands. */

export type Origin = "live" | "demo" | "replay";

export interface Run {
  name: string | null;
  started: string;
  source: string;
  model: string;
  unit: string;
  labels: string[];
  origin: Origin;
}

export interface Status {
  /** How much signal there has been. */
  time_s: number;
  state: "idle" | "live" | "no_link" | "ended";
  fetal_bpm: number | null;
  maternal_bpm: number | null;
  /** The beats are unevenly spaced, and `fetal_bpm` is their mean rate. */
  irregular: boolean;
  quality: number;
  reason: string | null;
  advice: string | null;
  battery_percent: number | null;
  notices: string[];
  contact: Contact[];
  lead_figures?: LeadFigures[];
  participant?: string;
  week?: number | null;
  /** The run has ended, and another may follow. */
  waiting?: boolean;
  /** That one can be started from the page. */
  can_start?: boolean;
}

export interface LeadFigures {
  fetal_uv: number | null;
  maternal_uv: number | null;
  noise_uv: number | null;
  mains_uv: number | null;
  weight: number | null;
  fetal_to_noise: number | null;
  /** Of a whole run. */
  share_off?: number;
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
  /** Where `fetal` may be drawn. Elsewhere it is zero, and no flat line. */
  heard: boolean[];
  residual: (number | null)[] | null;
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
  /** The times of those rates that are the mean of an irregular rhythm. */
  irregular_s: number[];
  uterine: [time_s: number, activity: number | null][];
  beats: Beat[];
  traces: Trace[];
  events: RunEvent[];
}

export interface RunEntry {
  name: string;
  started: string | null;
  /** Null for a recording that has not been opened. */
  duration_s: number | null;
  source: string;
  origin?: Origin | "recording" | null;
  participant?: string;
  week?: number | null;
  actions: { label: string; act(): Promise<void> }[];
}

export interface RunControl {
  setParticipant(code: string, week: number | null): Promise<void>;
  /** For a monitor that goes on between runs. The phone has buttons of its own. */
  runs?: { end(): Promise<void>; start(): Promise<void> };
}

export interface Feed {
  /** Sends a snapshot, then an update at least every 1.5 s, until the returned function is called. */
  connect(onUpdate: (update: Update) => void, onLost: (why?: string) => void): () => void;
  /** What to tell the wearer when updates stop. */
  silence: string;
  markMovement(note: string): Promise<void>;
  control?: RunControl;
  runs(): Promise<RunEntry[]>;
}
