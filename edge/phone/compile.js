/** Under Node, as part of the build: runs worker/bytecode.py on the archives in the folder that it is given. */

/* global process */

import { readFileSync, writeFileSync } from "node:fs";

import { loadPyodide } from "pyodide";

const folder = process.argv[2];
const python = await loadPyodide({ env: { PYTHONPATH: "/app", PYTHONHASHSEED: "0" } });
python.unpackArchive(new Uint8Array(readFileSync(`${folder}/monitor.zip`)), "zip", { extractDir: "/app" });
python.runPython("import importlib; importlib.invalidate_caches()");
try {
  writeFileSync(`${folder}/bytecode.zip`, python.pyimport("edge.phone.worker.bytecode").compiled().toJs());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
