import { ask, daemonFeed, savedRun } from "./daemon-feed.js";
import { showPage } from "./page.js";
import { addViewer } from "./viewer/viewer.js";
import { showVisits } from "./viewer/visits.js";

addViewer(savedRun);
if (document.body.classList.contains("runs-only")) showVisits(ask);
else showPage(daemonFeed);
