/** The live page, for any feed. */

/** @import { Feed, Update } from "./feed.js" */

import { drawAverage } from "./average.js";
import { follow } from "./connection.js";
import { unitSymbol } from "./dom.js";
import { Lane } from "./ecg.js";
import { History } from "./history.js";
import { movementButton } from "./movement.js";
import { showStale, showStatus } from "./readout.js";
import { runList } from "./runs.js";
import { Strip } from "./strip.js";

/** @param {Feed} feed */
export function showPage(feed) {
  let history = new History();
  /** @type {Update | undefined} */
  let latest;
  let live = false;
  let frame = 0;
  const strip = new Strip(redraw);
  const lanes = [new Lane("abdominal", "abdominal"), new Lane("extracted", "fetal")];
  const movement = movementButton(feed);
  const refreshRuns = runList(feed);

  function redraw() {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      const unit = unitSymbol(latest?.run?.unit);
      strip.draw(history, latest?.status.time_s ?? 0);
      // The strip is a record and stays. A frozen ECG would pass for a beating heart.
      for (const lane of lanes) lane.draw(live ? history : new History(), unit);
      drawAverage(live && latest ? latest.average_beat : null, unit);
    });
  }

  /** @param {boolean} now */
  function setLive(now) {
    if (now !== live) redraw();
    live = now;
  }

  /** @param {string} why */
  function onStale(why) {
    if (latest?.status.state === "ended" && why === feed.silence) return; // the end explains the silence
    showStale(why, latest?.run ?? null);
    movement.disabled = true;
    setLive(false);
  }

  /**
   * @param {Update} update
   * @param {boolean} fresh
   */
  function onUpdate(update, fresh) {
    const { state } = update.status;
    if (update.snapshot) history = new History();
    history.add(update);
    if (update.snapshot || update.rates.length || update.traces.length || update.events.length) redraw();
    if (update.run?.started !== latest?.run?.started || state !== latest?.status.state) refreshRuns();
    latest = update;
    if (!fresh && state !== "ended") return onStale(feed.silence);
    showStatus(update.status, update.run);
    movement.disabled = state !== "live" && state !== "no_link";
    setLive(state === "live");
  }

  new ResizeObserver(redraw).observe(document.body);
  matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
  follow(feed, onUpdate, onStale);
}
