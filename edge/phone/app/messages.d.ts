/** What the page and the monitor's worker say to each other. */

import type { Update } from "../../web/page/feed.js";

export type Order =
  | { kind: "start"; source: string; demo: boolean; twins: boolean }
  | { kind: "connected"; protocol: string }
  | { kind: "bytes"; bytes: Uint8Array }
  | { kind: "battery"; percent: number }
  | { kind: "lost" }
  | { kind: "movement"; note: string }
  | { kind: "participant"; code: string; week: number | null }
  | { kind: "tick" }
  | { kind: "stop"; why: string }
  | { kind: "deleted"; name: string }
  | { kind: "snapshot" };

/** When an order was given. */
export interface Stamps {
  /** The wall clock, which goes on while the phone sleeps. */
  at_s: number;
  /** The page's monotonic clock. */
  sent_s: number;
}

/** As edge/phone/worker/belt.py gives them. A command is a list of bytes, and may be empty. */
export interface ConnectionRules {
  boards: {
    protocol: string;
    ble: { name_prefix: string; service: string; write: string; notify: string };
    start: number[][];
    reminder: number[];
    stop: number[];
    silence_s: number;
  }[];
  first_samples_s: number;
  first_attempts: number;
  reminder_s: number;
  back_off_s: number[];
}

export type Reply =
  | { ready: { rules: ConnectionRules; first: Update } }
  | { update: Update }
  /** The answer to a "participant" order. */
  | { refused: string | null }
  /** The run has ended, and its last save has been tried. */
  | { closed: true }
  /** Why a run that has ended is not yet saved whole; null once it is. */
  | { unsaved: string | null }
  /** Python can do no more. */
  | { failed: string };
