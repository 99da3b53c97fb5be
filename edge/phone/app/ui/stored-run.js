/** A stored run as the viewer's source, and as files to keep or send. */

/** @import { RunSource } from "../../../web/page/viewer/source.js" */
/** @import { requests } from "../runs/requests.js" */

import { saveFile } from "../../../web/page/dom.js";

const PDF = { type: "application/pdf" };

/** @type {Worker | undefined} */
let worker;

/**
 * @template {keyof typeof requests} Request
 * @param {Request} request
 * @param {Parameters<(typeof requests)[Request]>} inputs
 * @returns {Promise<Awaited<ReturnType<(typeof requests)[Request]>>>}
 */
function ask(request, ...inputs) {
  const reader = (worker ??= new Worker("runs-worker.js", { type: "module" }));
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve, reject) => {
    const fail = () => {
      worker = undefined;
      reject(new Error("Part of the app is missing. Open it once more with an internet connection."));
    };
    reader.addEventListener("error", fail);
    port1.onmessage = ({ data }) => {
      reader.removeEventListener("error", fail);
      port1.close();
      if ("error" in data) reject(new Error(data.error));
      else resolve(data.answer);
    };
    reader.postMessage([request, ...inputs], [port2]);
  });
}

/** @param {string} name */
async function share(name) {
  const files = [new File([await ask("report", name)], `${name}.pdf`, PDF)];
  await navigator.share({ files }).catch((error) => {
    // A tap allows sharing for a few seconds only, and a long report takes more. It is kept for the next tap.
    if (error.name === "NotAllowedError")
      throw new Error("The report is ready. Tap Share again, or Report to save it.");
    if (error.name !== "AbortError") throw error;
  });
}

/** @param {string} name */
export const download = async (name) => saveFile(await ask("archive", name), `${name}.zip`);

/**
 * @param {string} name
 * @returns {RunSource}
 */
export const storedRun = (name) => ({
  overview: () => ask("overview", name),
  strip: (span, columns) => ask("strip", name, span, columns),
  signals: (span, columns) => ask("signals", name, span, columns),
  report: async () => saveFile(await ask("report", name), `${name}.pdf`),
  share: navigator.canShare?.({ files: [new File([], "report.pdf", PDF)] }) ? () => share(name) : undefined,
});
