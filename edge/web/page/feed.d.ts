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
  /** A second fetal heart. Nothing says which twin is which. */
  second_bpm: number | null;
  twins_expected: boolean;
  /** Two fetal hearts should be heard, and only one is. */
  one_of_two: boolean;
  /** Only with the reason "fetus_lost". It is not a current rate. */
  last_bpm: number | null;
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
  interference_uv?: number | null;
  interference_period_s?: number | null;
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
  qrs_width_ms: number | null;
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

/** A text by language tag. */
type Words = Record<string, string>;

/** The keys of the study file that the page needs. */
export interface Study {
  name: Words;
  minutes: number;
  call: Words | null;
  phone: string | null;
  placement: Words | null;
  not_heard_after_s: number | null;
  not_heard_words: Words | null;
  outside_words: Words | null;
}

/** Of the whole run, however late the page was opened. */
export interface Guide {
  study: Study | null;
  usable_s: number;
  /** For how long the baby has mostly not been heard. */
  unheard_s: number;
  /** When the rate last began to stay outside the study's limits. */
  outside_s: number | null;
  /** The lowest and highest fetal rate, or empty. */
  range_bpm: number[];
  /** One for each heart that was heard then. */
  last_bpm: number[];
  last_ago_s: number;
}

export interface Update {
  /** True when this replaces all that came before, as the first update of a connection does. */
  snapshot: boolean;
  /** On the sender's monotonic clock. */
  sent_s: number;
  run: Run | null;
  status: Status;
  average_beat: AverageBeat | null;
  guide: Guide;
  rates: RateRow[];
  second_rates: [time_s: number, bpm: number][];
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
  /** Ends the run that is going on. */
  finish(): Promise<void>;
  /** A run's folder as a zip. */
  archive(name: string): Promise<Blob>;
  control?: RunControl;
  runs(): Promise<RunEntry[]>;
}
