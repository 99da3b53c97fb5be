import { daemonFeed, savedRun } from "./daemon-feed.js";
import { byId } from "./dom.js";
import { showPage } from "./page.js";
import { runList } from "./runs.js";
import { addressOf, addViewer } from "./viewer/viewer.js";

/** `fecg view` monitors nothing. Its page is the list, and a list of one opens by itself. */
async function showRunsOnly() {
  document.title = byId("title", HTMLElement).textContent = "Runs and recordings";
  runList(daemonFeed);
  byId("earlier", HTMLDetailsElement).open = true;
  const runs = await daemonFeed.runs().catch(() => []);
  if (runs.length === 1 && !location.hash) location.replace(addressOf(runs[0].name));
}

addViewer(savedRun);
if (document.body.classList.contains("runs-only")) showRunsOnly();
else showPage(daemonFeed);
