import { daemonFeed } from "./daemon-feed.js";
import { showPage } from "./page.js";

showPage(daemonFeed);
