/**
 * onnxruntime-web as the Python module `onnxruntime_web`. Its public interface is asynchronous, which Python
 * could wait for only with JSPI. The calls beneath it are not, but they are internal, so its version is pinned.
 */

/** @import { PyBuffer } from "pyodide/ffi" */

// @ts-expect-error It has no types.
import createRuntime from "onnxruntime-web/ort-wasm-simd-threaded.mjs";

const [ERRORS_ONLY, OPTIMISE_ALL, IN_SEQUENCE, FLOAT32, IN_MAIN_MEMORY] = [3, 99, 0, 1, 1];
const WORD = 4;

/**
 * Lends a Python buffer's bytes, without copying them.
 * @template T
 * @param {PyBuffer} object
 * @param {(bytes: Uint8Array) => T} use
 */
function withBytes(object, use) {
  const view = object.getBuffer("u8");
  try {
    return use(/** @type {Uint8Array} */ (view.data));
  } finally {
    view.release();
  }
}

/** @param {Uint8Array} wasmBinary */
export async function loadNetworkRuntime(wasmBinary) {
  // One thread needs no cross-origin isolation, so any static host will do.
  const ort = await createRuntime({ wasmBinary, numThreads: 1 });
  const wordAt = (/** @type {number} */ address, index = 0) => ort.HEAPU32[address / WORD + index];

  /** @param {boolean} ok */
  function check(ok) {
    if (ok) return;
    const error = words([0, 0]);
    ort._OrtGetLastError(error, error + WORD);
    throw new Error(`onnxruntime: ${ort.UTF8ToString(wordAt(error, 1))}`);
  }

  /** @param {number} bytes */
  function allocate(bytes) {
    const address = ort._malloc(bytes);
    if (!address) throw new RangeError("onnxruntime has run out of memory.");
    return address;
  }

  /** @param {number[]} values */
  function words(values) {
    const address = allocate(WORD * values.length);
    ort.HEAPU32.set(values, address / WORD);
    return address;
  }

  /**
   * An input or, after the inputs, an output: its name, its shape, and a tensor that every run uses again.
   * @param {number} session
   * @param {number} index
   */
  function port(session, index) {
    const found = words([0, 0]);
    check(!ort._OrtGetInputOutputMetadata(session, index, found, found + WORD));
    const metadata = wordAt(found, 1); // a type, a rank, and then the names and the sizes of the dimensions
    const rank = wordAt(metadata, 1);
    const shape = Array.from({ length: rank }, (_, axis) => wordAt(metadata, 2 + rank + axis));
    const bytes = shape.reduce((size, length) => size * length, WORD);
    const data = allocate(bytes);
    const tensor = ort._OrtCreateTensor(FLOAT32, data, bytes, words(shape), rank, IN_MAIN_MEMORY);
    check(tensor);
    return { name: found, shape, data, bytes, tensor: words([tensor]) };
  }

  /**
   * A session lasts as long as its worker, so nothing here is freed.
   * @param {PyBuffer} graph Of one input and one output.
   */
  function open_session(graph) {
    const options = ort._OrtCreateSessionOptions(OPTIMISE_ALL, 1, 1, IN_SEQUENCE, 0, 0, 0, ERRORS_ONLY, 0, 0);
    const session = withBytes(graph, (bytes) => {
      const address = allocate(bytes.length);
      ort.HEAPU8.set(bytes, address);
      return ort._OrtCreateSession(address, bytes.length, options);
    });
    check(session);
    const [input, output] = [port(session, 0), port(session, 1)];
    const running = ort._OrtCreateRunOptions(ERRORS_ONLY, 0, false, 0);
    return {
      input_shape: input.shape,
      output_shape: output.shape,
      run(/** @type {PyBuffer} */ inputs, /** @type {PyBuffer} */ outputs) {
        withBytes(inputs, (bytes) => ort.HEAPU8.set(bytes, input.data));
        check(!ort._OrtRun(session, input.name, input.tensor, 1, output.name, 1, output.tensor, running));
        withBytes(outputs, (bytes) =>
          bytes.set(ort.HEAPU8.subarray(output.data, output.data + output.bytes)),
        );
      },
    };
  }

  check(!ort._OrtInit(1, ERRORS_ONLY));
  return { open_session };
}
