/**
 * The timing screen: all of the worker's Python on four simulated leads, timed for each second of signal.
 * It runs on the page's own thread, as a browser's CPU throttle does not reach workers.
 */

import { byId, make, say } from "../../web/page/dom.js";
import { fetchBytes } from "./fetching.js";
import { callWithBytes, causeOf, startPython } from "./python/python.js";
import { sleep } from "./waiting.js";

const button = byId("run", HTMLButtonElement);
const verdict = byId("reason", HTMLElement);
const list = byId("figures", HTMLElement);

const started = startPython({ network: true }).then((python) => ({
  python,
  timing: python.pyimport("edge.phone.worker.timing"),
}));
button.disabled = true;
say(verdict, "Starting…");
started.then(
  () => ((button.disabled = false), say(verdict, "")),
  (error) => say(verdict, `${causeOf(error)}.`),
);

/** @returns {Promise<{figures: Record<string, number>, verdict: string}>} */
async function timeSteps() {
  const { python, timing } = await started;
  const bytes = await fetchBytes("timing.bin");
  const trial = callWithBytes(python, timing.TimedBelt, "/tmp/timing", bytes);
  const steps_ms = [];
  while (!trial.finished) {
    await sleep(0);
    if (document.hidden) throw new Error("The page went into the background. Run the timing again");
    const began = performance.mark("step began"); // a trace stamps these marks with CPU time
    if (trial.step()) steps_ms.push(performance.mark("step ended").startTime - began.startTime);
  }
  return JSON.parse(timing.judge(steps_ms));
}

button.onclick = async () => {
  button.disabled = true;
  list.replaceChildren();
  say(verdict, "Timing…");
  try {
    const { figures, verdict: words } = await timeSteps();
    list.append(
      ...Object.entries(figures).map(([name, ms]) => make("li", {}, `${name}: ${ms.toFixed(1)} ms`)),
    );
    say(verdict, words);
  } catch (error) {
    say(verdict, `${causeOf(error)}.`);
  }
  button.disabled = false;
};
