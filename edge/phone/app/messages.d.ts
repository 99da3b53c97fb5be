/** What the page and the worker say to each other. */

import type { Update } from "../../web/page/feed.js";

export type Order =
  | { kind: "start"; source: string; demo: boolean }
  | { kind: "connected"; protocol: string }
  | { kind: "bytes"; bytes: Uint8Array }
  | { kind: "battery"; percent: number }
  | { kind: "lost" }
  | { kind: "movement"; note: string }
  | { kind: "participant"; code: string; week: number | null }
  | { kind: "tick" }
  | { kind: "stop"; why: string }
  | { kind: "snapshot" };

/**
 * The worker reads no clock: each order says when it was given. So a worker that falls behind sends updates
 * that are plainly old, and the page refuses them as it would from a slow network.
 */
export interface Stamps {
  /** The wall clock, which goes on while the phone sleeps. */
  at_s: number;
  /** The page's monotonic clock. */
  sent_s: number;
}

export type Reply = { update: Update } | { ended: true };
