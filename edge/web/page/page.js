/** The live page, for any feed. */

/** @import { Feed, Update } from "./feed.js" */

import { drawAverage } from "./average.js";
import { follow } from "./connection.js";
import { byId, unitSymbol } from "./dom.js";
import { Lane } from "./ecg.js";
import { guidedView } from "./guide.js";
import { History } from "./history.js";
import { movementButton } from "./movement.js";
import { showStale, showStatus } from "./readout.js";
import { showRemarks } from "./remarks.js";
import { runList } from "./runs.js";
import { Strip } from "./strip.js";
import { thisRun } from "./this-run.js";
import { translatePage } from "./words.js";

/** @param {Feed} feed */
export function showPage(feed) {
  translatePage();
  let history = new History();
  /** @type {Update | undefined} */
  let latest;
  let live = false;
  let frame = 0;
  const strip = new Strip(redraw);
  const [abdomen, baby] = [new Lane("abdominal"), new Lane("extracted")];
  const [form, residual] = [byId("form", HTMLElement), byId("residual", HTMLInputElement)];
  const showRun = feed.control && thisRun(feed.control);
  const movement = movementButton(feed);
  const guided = guidedView(feed);
  const refreshRuns = runList(feed);

  function redraw() {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (document.body.matches(".viewing, .guided")) return;
      const unit = unitSymbol(latest?.run?.unit);
      strip.draw(history, latest?.status.time_s ?? 0);
      // The strip is a record and stays. A frozen ECG would pass for a beating heart.
      const ecg = live ? history : new History();
      form.hidden = !history.traces.at(-1)?.residual;
      abdomen.draw(ecg, "abdominal", unit);
      baby.draw(ecg, residual.checked && !form.hidden ? "residual" : "fetal", unit);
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
    // The end explains the silence, unless the monitor was waiting for another run.
    if (latest?.status.state === "ended" && !latest.status.waiting && why === feed.silence)
      return guided.showMonitorGone();
    showStale(why, latest?.run ?? null);
    showRemarks(null, []);
    guided.show(null);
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
    const news = [update.rates, update.traces, update.events, update.uterine];
    if (update.snapshot || news.some((list) => list.length)) redraw();
    if (update.run?.started !== latest?.run?.started || state !== latest?.status.state) refreshRuns();
    latest = update;
    showRun?.(update);
    if (!fresh && (state !== "ended" || update.status.waiting)) return onStale(feed.silence);
    showStatus(update.status, update.run);
    showRemarks(update, history.events);
    guided.show(update);
    movement.disabled = state !== "live" && state !== "no_link";
    setLive(state === "live");
  }

  form.onchange = redraw;
  addEventListener("hashchange", redraw);
  new ResizeObserver(redraw).observe(document.body);
  matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
  follow(feed, onUpdate, onStale);
}
