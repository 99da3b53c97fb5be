/** The app's entry: the daemon's live page and viewer, each fed by a worker. */

import { make, say } from "../../web/page/dom.js";
import { showPage } from "../../web/page/page.js";
import { addViewer } from "../../web/page/viewer/viewer.js";
import { t } from "../../web/page/words.js";
import { addControls } from "./ui/controls.js";
import { storedRun } from "./ui/stored-run.js";
import { WorkerFeed } from "./ui/worker-feed.js";

const PRIVATE = "Everything is computed and kept on this phone.";

const feed = new WorkerFeed();
const offline = make("p", { id: "offline" });
const tell = (/** @type {string} */ words) => say(offline, `${t(PRIVATE)} ${t(words)}`);

/** On the first visit it waits for the download, so that Python starts from that and nothing is fetched twice. */
async function prepareForOffline() {
  const workers = navigator.serviceWorker;
  workers.onmessage = ({ data }) => feed.loading(`Downloading the app, for the first time: ${data} %.`);
  const claimed = new Promise((resolve) => (workers.oncontrollerchange = resolve));
  const registration = await workers.register("service-worker.js");
  const { active, installing } = registration;
  if (!active) {
    await new Promise((resolve, reject) => {
      claimed.then(resolve);
      installing?.addEventListener("statechange", () => installing.state === "redundant" && reject());
    });
  }
  const describe = () => {
    const update = registration.waiting ? " A new version starts once all its windows are closed." : "";
    tell(`The app now works offline.${update}`);
  };
  registration.onupdatefound = () => registration.installing?.addEventListener("statechange", describe);
  installing?.addEventListener("statechange", describe);
  describe();
}

const showControls = addControls(feed);
addViewer(storedRun);
showPage(feed);
document.querySelector("footer")?.append(offline);

const prepared = prepareForOffline().catch(() => tell("The app could not be saved for use offline."));
(navigator.serviceWorker?.controller ? feed.start() : prepared.then(() => feed.start())).then(showControls);
