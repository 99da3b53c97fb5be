/** The app's entry: the daemon's live page and viewer, each fed by a worker. */

import { make, say } from "../../web/page/dom.js";
import { showPage } from "../../web/page/page.js";
import { addViewer } from "../../web/page/viewer/viewer.js";
import { addControls } from "./ui/controls.js";
import { storedRun } from "./ui/stored-run.js";
import { WorkerFeed } from "./ui/worker-feed.js";

const PRIVATE = "Everything is computed and kept on this phone.";

/** @param {(words: string) => void} tell */
async function prepareForOffline(tell) {
  const registration = await navigator.serviceWorker.register("service-worker.js");
  const { active, installing } = registration;
  if (!active) {
    await new Promise((resolve, reject) => {
      navigator.serviceWorker.ready.then(resolve);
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

const feed = new WorkerFeed();
addControls(feed);
addViewer(storedRun);
showPage(feed);

const offline = make("p", { id: "offline" });
const tell = (/** @type {string} */ words) => say(offline, `${PRIVATE} ${words}`);
document.querySelector("footer")?.append(offline);
prepareForOffline(tell).catch(() => tell("The app could not be saved for use offline."));
