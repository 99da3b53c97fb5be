/** The project's own Python, under Pyodide. Everything that it loads comes from the app's folder. */

/** @import { PyodideAPI } from "pyodide" */

import { loadPyodide } from "pyodide";
// @ts-expect-error It has no types.
import createPyodideModule from "pyodide/pyodide.asm.mjs";

import { fetchBytes } from "../fetching.js";
import { loadNetworkRuntime } from "./network.js";

const HOME = "/app";

/**
 * @param {PyodideAPI} python
 * @param {Uint8Array} archive One that edge/phone/archives.py wrote.
 */
export function install(python, archive) {
  python.unpackArchive(archive, "zip", { extractDir: HOME });
  python.runPython("import importlib; importlib.invalidate_caches()");
}

/** @param {{network: boolean}} needs */
export async function startPython({ network }) {
  // Chrome on Android has no JSPI. With it gone everywhere, every browser takes the path that is tested.
  for (const name of ["Suspending", "promising"]) Reflect.deleteProperty(WebAssembly, name);
  const [python, archive, runtime] = await Promise.all([
    loadPyodide({
      indexURL: new URL(".", location.href).href,
      createPyodideModule,
      env: { PYTHONPATH: HOME },
    }),
    fetchBytes("monitor.zip"),
    network && fetchBytes("ort-wasm-simd-threaded.wasm").then(loadNetworkRuntime),
  ]);
  if (runtime) python.registerJsModule("onnxruntime_web", runtime);
  install(python, archive);
  return python;
}

/**
 * Calls a Python function with a copy of some bytes as its last argument.
 * @param {PyodideAPI} python
 * @param {(...inputs: any[]) => any} call
 * @param {unknown} first
 * @param {ArrayBufferView} bytes
 */
export function callWithBytes(python, call, first, { buffer, byteOffset, byteLength }) {
  const copy = python.toPy(new Uint8Array(buffer, byteOffset, byteLength));
  if (!copy?.destroy) throw new RangeError("Python is out of memory."); // Pyodide itself raises nothing
  try {
    return call(first, copy);
  } finally {
    copy.destroy();
  }
}

/**
 * Why something failed, in a line. Python's errors come with their whole traceback.
 * @param {unknown} error
 */
export function causeOf(error) {
  const text = (error instanceof Error ? error.message : String(error)).trim();
  const line = text.slice(text.lastIndexOf("\n") + 1).replace(/\.$/, "");
  return /memory|allocation failed/i.test(line) ? "it ran out of memory" : line;
}
