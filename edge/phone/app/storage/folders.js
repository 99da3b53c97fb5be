/**
 * Run folders as Python sees them: a part of Pyodide's file system whose files are kept in the database.
 *
 * Python's calls cannot wait, so they change a file's `Content`, and `save` then stores every change in one
 * transaction. Whenever the page dies, a run is therefore as it was at one moment.
 */

/** @import { PyodideAPI } from "pyodide" */

import { within } from "../waiting.js";
import { Content } from "./content.js";
import { database, keysUnder } from "./database.js";

export const ROOT = "/runs";
const STALLED_S = 20;

export class Folders {
  /** While it is true, Python's writes fail as on a full disk. */
  refusing = false;
  #fs;
  /** @type {Record<string, any>} Emscripten's node for each run's folder. */
  #runs;
  /** @type {Map<string, Content>} What the database holds, by "run/file". */
  #stored = new Map();

  /** @param {PyodideAPI} python */
  constructor(python) {
    const fs = (this.#fs = /** @type {any} */ (python.FS));
    const root = fs.mkdir(ROOT);
    const inMemory = root.node_ops;
    const mknod = (/** @type {unknown[]} */ ...inputs) => {
      const node = inMemory.mknod(...inputs);
      if (fs.isDir(node.mode)) node.node_ops = root.node_ops;
      else this.#adopt(node, python.ERRNO_CODES.ENOSPC);
      return node;
    };
    root.node_ops = { ...inMemory, mknod };
    this.#runs = root.contents;
  }

  /**
   * @param {any} node A new file of Emscripten's file system in memory.
   * @param {number} no_space
   */
  #adopt(node, no_space) {
    const { node_ops, stream_ops } = node;
    node.content = new Content();
    Object.defineProperty(node, "usedBytes", { get: () => node.content.size });
    node.node_ops = {
      ...node_ops,
      setattr(/** @type {unknown} */ _, /** @type {{size?: number}} */ { size, ...others }) {
        node_ops.setattr(node, others);
        if (size !== undefined) node.content.resize(size);
      },
    };
    /** @type {Record<string, (stream: unknown, heap: Int8Array, offset: number, length: number, at: number) => number>} */
    const transfers = {
      read(_, heap, offset, length, at) {
        const bytes = node.content.read(at, length);
        heap.set(bytes, offset);
        return bytes.length;
      },
      write: (_, heap, offset, length, at) => {
        if (this.refusing) throw new this.#fs.ErrnoError(no_space);
        node.content.write(at, new Uint8Array(heap.subarray(offset, offset + length)));
        node.mtime = Date.now();
        return length;
      },
    };
    node.stream_ops = { llseek: stream_ops.llseek, ...transfers };
  }

  /** @returns {Map<string, Content>} */
  #present() {
    const files = (/** @type {string} */ run) => Object.values(this.#runs[run].contents);
    return new Map(
      Object.keys(this.#runs).flatMap((run) =>
        files(run).map((node) => [`${run}/${node.name}`, node.content]),
      ),
    );
  }

  get unsaved_bytes() {
    const sizes = [...this.#present().values()].map(({ size, unsaved_from }) =>
      Math.max(0, size - unsaved_from),
    );
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  /**
   * Drops a run from Python's view, and leaves the database as it is.
   * @param {string} run
   */
  forget(run) {
    for (const path of this.#stored.keys()) if (path.startsWith(`${run}/`)) this.#stored.delete(path);
    if (!this.#runs[run]) return;
    for (const file of Object.keys(this.#runs[run].contents)) this.#fs.unlink(`${ROOT}/${run}/${file}`);
    this.#fs.rmdir(`${ROOT}/${run}`);
  }

  /**
   * Shows Python a run, or else every run, as the database has it now. Open files stay as they were.
   * @param {string} [only]
   */
  async load(only) {
    const { store } = (await database()).transaction("files");
    const range = only ? keysUnder([only]) : null;
    const [keys, pieces] = await Promise.all([store.getAllKeys(range), store.getAll(range)]);
    for (const run of only ? [only] : Object.keys(this.#runs)) this.forget(run);
    pieces.forEach((piece, index) => {
      const [run, file] = /** @type {string[]} */ (keys[index]);
      const folder = this.#runs[run] ?? this.#fs.mkdir(`${ROOT}/${run}`);
      const node = folder.contents[file] ?? this.#fs.create(`${ROOT}/${run}/${file}`);
      node.content.pieces.push(piece);
      [node.content.unsaved_from, node.mtime] = [Infinity, piece.written_ms];
      this.#stored.set(`${run}/${file}`, node.content);
    });
  }

  /**
   * Saves every change or none. Call it again only once it has settled.
   * @param {boolean} finished Nothing more will be written to the files that have changed.
   */
  async save(finished) {
    const [db, present] = [await database(), this.#present()];
    const changed = [...present].filter(([path, content]) => {
      if (this.#stored.get(path) !== content) content.unsaved_from = 0;
      return content.unsaved_from < Infinity;
    });
    const removed = [...this.#stored.keys()].filter((path) => !present.has(path));
    if (!changed.length && !removed.length) return;
    const { store, done } = db.transaction("files", "readwrite", { durability: "strict" });
    /** @type {Promise<unknown>[]} */
    const steps = removed.map((path) => store.delete(keysUnder(path.split("/"))));
    const saving = changed.map(([path, content]) => {
      content.tidy(finished);
      const [key, { unsaved_from: from, unsaved }] = [path.split("/"), content];
      // An empty file needs a piece too, or it would not be there.
      const pieces = content.size
        ? unsaved
        : [{ at: 0, data: new Uint8Array(), level: 0, written_ms: Date.now() }];
      steps.push(
        store.delete(keysUnder(key, from)),
        ...pieces.map((piece) => store.put(piece, [...key, piece.at])),
      );
      content.unsaved_from = Infinity;
      return { key, content, from, pieces };
    });
    try {
      await within(STALLED_S, Promise.all([done, ...steps]), "it does not answer");
    } catch (error) {
      for (const { content, from } of saving) content.unsaved_from = Math.min(content.unsaved_from, from);
      throw error;
    }
    for (const path of removed) this.#stored.delete(path);
    for (const { key, content, pieces } of saving) {
      this.#stored.set(key.join("/"), content);
      // The database's copy of a blob is on the disk, and lets go of the one in memory.
      for (const piece of pieces.filter(({ data }) => data instanceof Blob)) {
        piece.data = (await db.get("files", [...key, piece.at]))?.data ?? piece.data;
      }
    }
  }
}

/**
 * Why a save failed, as part of a sentence.
 * @param {any} error
 */
export const whyNotSaved = (error) =>
  error?.name === "QuotaExceededError"
    ? "this phone's storage is full. Download and delete earlier runs"
    : `this browser refuses storage (${error?.message})`;
