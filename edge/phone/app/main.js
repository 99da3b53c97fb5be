/** The app's entry: the daemon's live page, fed by a worker. */

import { make, say } from "../../web/page/dom.js";
import { showPage } from "../../web/page/page.js";
import { addControls } from "./ui/controls.js";
import { WorkerFeed } from "./ui/worker-feed.js";

async function prepareForOffline() {
  const { active, installing } = await navigator.serviceWorker.register("service-worker.js");
  if (active) return;
  await new Promise((resolve, reject) => {
    navigator.serviceWorker.ready.then(resolve);
    installing?.addEventListener("statechange", () => installing.state === "redundant" && reject());
  });
}

const feed = new WorkerFeed();
addControls(feed);
showPage(feed);

const offline = make("p", { id: "offline" });
const PRIVATE = "Everything is computed and kept on this phone.";
document.querySelector("footer")?.append(offline);
prepareForOffline().then(
  () => say(offline, `${PRIVATE} The app now works offline.`),
  () => say(offline, `${PRIVATE} The app could not be saved for use offline.`),
);
