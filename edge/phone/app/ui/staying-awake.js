/** A phone pauses a page that is not on screen. This keeps the screen on, and says when that failed. */

import { sleep } from "../waiting.js";

const NOTICE_MS = 30_000;
const RETRY_S = 2; // a phone that is saving power may refuse, or take the lock back at once, for hours
const MAY_SLEEP =
  "The screen may switch off, which pauses monitoring. Turn off battery saver, or keep touching it.";
const WAS_RELEASED = "The phone stopped keeping the screen on, and has been asked again. Check its battery.";
const WAS_HIDDEN =
  "This page was in the background, where the phone may pause it. Keep it in front to avoid gaps.";

/**
 * @param {Map<string, string>} notices
 * @param {AbortSignal} stopped
 */
export async function stayAwake(notices, stopped) {
  /** @type {WakeLockSentinel | undefined} */
  let lock;
  let timer = 0;

  /** @param {string} words */
  function tell(words) {
    notices.set("lapse", words);
    clearTimeout(timer);
    timer = setTimeout(() => notices.delete("lapse"), NOTICE_MS);
  }

  /**
   * @param {EventTarget} target
   * @param {string} event
   */
  const next = (target, event) =>
    new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));

  document.addEventListener("visibilitychange", () => document.hidden || tell(WAS_HIDDEN), {
    signal: stopped,
  });
  stopped.addEventListener("abort", () => {
    lock?.release();
    clearTimeout(timer);
    notices.delete("lapse");
    notices.delete("wake");
  });
  while (!stopped.aborted) {
    if (document.hidden) {
      await next(document, "visibilitychange"); // a hidden page loses its lock, and is refused another
      continue;
    }
    const pause = sleep(RETRY_S);
    lock = await navigator.wakeLock?.request("screen").catch(() => undefined);
    if (stopped.aborted) return lock?.release();
    if (lock) {
      notices.delete("wake");
      // The system may take it back at any time, and says so only by this event.
      if (!lock.released) await next(lock, "release");
      if (stopped.aborted || document.hidden) continue;
      tell(WAS_RELEASED);
    }
    notices.set("wake", MAY_SLEEP);
    await pause;
  }
}
