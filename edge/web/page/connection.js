/** Keeps a feed connected, and decides when what it last said is too old to show. */

/** @import { Feed, Update } from "./feed.js" */

const STALE_S = 2; // with the watchdog's period, well inside the 3 s in which a rate must go
const WATCH_MS = 200;
const RETRY_S = 1;
const PATIENCE_S = 15; // for a connection's snapshot, which is large and may be crossing a poor network
const DRIFT = 0.001; // ten times what two crystal clocks drift apart

const now = () => performance.now() / 1000;

/**
 * The age of updates, by when they were sent. A network that stalls delivers its backlog later, and by
 * time of arrival those rates would look new.
 */
class Age {
  asked_s = now();
  /** Our clock less the sender's. The snapshot was sent after we asked, so this starts on the safe side. */
  #offset_s = NaN;
  #sent_s = NaN;

  /** @param {number} sent_s */
  note(sent_s) {
    const allowed_s = this.known ? this.#offset_s + DRIFT * (sent_s - this.#sent_s) : this.asked_s - sent_s;
    this.#offset_s = Math.min(allowed_s, now() - sent_s);
    this.#sent_s = sent_s;
  }

  get known() {
    return !Number.isNaN(this.#sent_s);
  }

  get fresh() {
    return now() - this.#offset_s - this.#sent_s < STALE_S;
  }
}

/**
 * @param {Feed} feed
 * @param {(update: Update, fresh: boolean) => void} onUpdate
 * @param {(why: string) => void} onStale
 */
export function follow(feed, onUpdate, onStale) {
  let age = new Age();
  let begun_s = 0;
  let why = feed.silence;
  /** @type {(() => void) | null} */
  let close = null;

  function open() {
    age = new Age();
    close = feed.connect(
      (update) => {
        age.note(update.sent_s);
        if (update.snapshot) begun_s = now();
        why = feed.silence;
        onUpdate(update, age.fresh);
      },
      (reason) => {
        why = reason ?? why;
        drop(why);
      },
    );
  }

  /** @param {string} reason */
  function drop(reason) {
    close?.();
    close = null;
    onStale(reason);
  }

  function watch() {
    const waited_s = now() - age.asked_s;
    if (document.hidden) return;
    if (!close) {
      if (waited_s > RETRY_S) open();
    } else if (!age.fresh) {
      // The updates queued behind a slow snapshot get time to catch up before we start again.
      if (age.known ? now() - begun_s > STALE_S : waited_s > PATIENCE_S) drop(why);
      else if (waited_s > STALE_S) onStale(why);
    }
  }

  // A hidden page's timers stop, so it must hold no rate: it would be shown again, however old, on return.
  document.addEventListener("visibilitychange", () =>
    document.hidden ? drop("Paused while this page was in the background.") : watch(),
  );
  setInterval(watch, WATCH_MS);
  if (!document.hidden) open();
}
