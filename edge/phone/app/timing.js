/**
 * The timing screen: the worker's decoder and engine on four simulated leads, timed for each second.
 * It runs on the page's own thread, as a browser's CPU throttle does not reach workers.
 */

import { BEGAN, BUDGET_MS, ENDED, SIGNAL_S, TIMED_STEPS, TIMING_FILE } from "python/edge/phone/bench.js";
import { MODEL_FILE, RUNTIME_FILE } from "python/edge/phone/facts.js";

import { byId, make, messageOf, say } from "../../web/page/dom.js";
import { Engine } from "./engine/engine.js";
import { fetchBytes } from "./fetching.js";
import { loadNetwork } from "./models/network.js";
import { median } from "./numbers.js";
import { FecgDecoder } from "./protocols/fecg.js";
import { sleep } from "./waiting.js";

const button = byId("run", HTMLButtonElement);
const verdict = byId("reason", HTMLElement);
const figures = byId("figures", HTMLElement);

/** The milliseconds for each second that gave results. The first of them reports the whole warm-up. */
async function timeSteps() {
  const network = await loadNetwork(await fetchBytes(MODEL_FILE), await fetchBytes(RUNTIME_FILE));
  const bytes = await fetchBytes(TIMING_FILE);
  const decoder = new FecgDecoder();
  const perSecond = Math.round(bytes.length / SIGNAL_S);
  const steps_ms = [];
  let engine;
  for (let at = 0; at < bytes.length && steps_ms.length <= TIMED_STEPS; at += perSecond) {
    await sleep(0);
    if (document.hidden) throw new Error("The page went into the background. Run the timing again.");
    const began = performance.mark(BEGAN);
    let rows = 0;
    for (const packet of decoder.feed(bytes.subarray(at, at + perSecond))) {
      const { counter, rate_hz, samples, railed } = packet;
      engine ??= new Engine({ rate_hz, labels: samples.map((_, lead) => `${lead}`), unit: "uV" }, network);
      rows += (await engine.push({ first_index: counter, samples, lead_off: railed })).rates.length;
    }
    if (rows) steps_ms.push(performance.mark(ENDED).startTime - began.startTime);
  }
  return steps_ms;
}

button.onclick = async () => {
  button.disabled = true;
  figures.replaceChildren();
  say(verdict, "Timing…");
  try {
    const [first, ...steps_ms] = await timeSteps();
    const slowest = Math.max(...steps_ms);
    const rows = { "Typical step": median(steps_ms), "Slowest step": slowest, "Warm-up, once": first };
    figures.append(
      ...Object.entries(rows).map(([name, ms]) => make("li", {}, `${name}: ${ms.toFixed(1)} ms`)),
    );
    const within = `each second of signal should take under ${BUDGET_MS} ms`;
    say(
      verdict,
      slowest < BUDGET_MS
        ? `Fast enough: ${within}.`
        : `Too slow: ${within}. Close other apps and try again.`,
    );
  } catch (error) {
    say(verdict, messageOf(error));
  }
  button.disabled = false;
};
