/** A phone pauses a page that is not on screen. This keeps the screen on, and says when that failed. */

const NOTICE_MS = 30_000;
const MAY_SLEEP =
  "The screen may switch off, which pauses monitoring. Turn off battery saver, or keep touching it.";
const WAS_HIDDEN =
  "This page was in the background, where the phone may pause it. Keep it in front to avoid gaps.";

/**
 * @param {Map<string, string>} notices
 * @param {AbortSignal} stopped
 */
export function stayAwake(notices, stopped) {
  /** @type {WakeLockSentinel | undefined} */
  let lock;
  let timer = 0;

  async function hold() {
    try {
      lock = await navigator.wakeLock.request("screen");
      notices.delete("wake");
      if (stopped.aborted) await lock.release();
    } catch {
      if (!stopped.aborted) notices.set("wake", MAY_SLEEP);
    }
  }

  function onReturn() {
    if (document.hidden) return;
    hold(); // the browser takes the lock away from a hidden page
    notices.set("background", WAS_HIDDEN);
    clearTimeout(timer);
    timer = setTimeout(() => notices.delete("background"), NOTICE_MS);
  }

  document.addEventListener("visibilitychange", onReturn, { signal: stopped });
  stopped.addEventListener("abort", () => {
    lock?.release();
    notices.delete("wake");
  });
  hold();
}
