/** A file's bytes, as pieces that never change. Most are blobs, which the browser keeps on its disk. */

/* global FileReaderSync */

/**
 * @typedef {object} Piece
 * @property {number} at Its offset in the file.
 * @property {Uint8Array<ArrayBuffer> | Blob} data
 * @property {number} level How often it has been joined with others.
 * @property {number} written_ms
 */

// Each save adds a piece. Joining them twice gives a blob for every 17 minutes, at three writes a byte.
const [JOINED, TOP_LEVEL] = [32, 2];
const READ_AHEAD_BYTES = 2 ** 18; // each read of a blob is a round trip to the browser

const sizeOf = (/** @type {Piece} */ { data }) => (data instanceof Blob ? data.size : data.length);

export class Content {
  /** @type {Piece[]} */
  pieces = [];
  /** From this offset on, the database does not hold these pieces. */
  unsaved_from = 0;
  #ahead = { at: 0, bytes: new Uint8Array() };

  get size() {
    const last = this.pieces.at(-1);
    return last ? last.at + sizeOf(last) : 0;
  }

  get unsaved() {
    return this.pieces.filter(({ at }) => at >= this.unsaved_from);
  }

  /**
   * @param {number} start
   * @param {number} stop
   */
  #between(start, stop) {
    return this.pieces
      .filter((piece) => piece.at < stop && piece.at + sizeOf(piece) > start)
      .map(({ at, data }) => data.slice(Math.max(0, start - at), stop - at));
  }

  /**
   * @param {number} start
   * @param {number} length
   */
  read(start, length) {
    const stop = Math.min(start + length, this.size);
    if (stop <= start) return new Uint8Array();
    if (start < this.#ahead.at || stop > this.#ahead.at + this.#ahead.bytes.length) {
      const blob = new Blob(this.#between(start, Math.max(stop, start + READ_AHEAD_BYTES)));
      // @ts-expect-error Only workers have it.
      this.#ahead = { at: start, bytes: new Uint8Array(new FileReaderSync().readAsArrayBuffer(blob)) };
    }
    return this.#ahead.bytes.subarray(start - this.#ahead.at, stop - this.#ahead.at);
  }

  /**
   * @param {number} start
   * @param {Uint8Array<ArrayBuffer>} bytes
   */
  write(start, bytes) {
    const after = this.#between(start + bytes.length, Infinity);
    this.resize(start);
    for (const data of [bytes, ...after]) this.#append(data);
  }

  /** @param {number} size */
  resize(size) {
    if (size > this.size) this.#append(new Uint8Array(size - this.size));
    if (size === this.size) return;
    const [cut] = this.pieces.splice(this.pieces.findLastIndex(({ at }) => at <= size));
    this.#append(cut.data.slice(0, size - cut.at));
    this.#ahead = { at: 0, bytes: new Uint8Array() };
  }

  /** @param {Piece["data"]} data */
  #append(data, level = 0) {
    const piece = { at: this.size, data, level, written_ms: Date.now() };
    this.unsaved_from = Math.min(this.unsaved_from, piece.at);
    if (sizeOf(piece)) this.pieces.push(piece);
  }

  /**
   * Joins the latest pieces, so that a night's file has dozens and not thousands.
   * @param {boolean} finished Nothing more will be written.
   */
  tidy(finished) {
    for (let level = finished ? TOP_LEVEL - 1 : 0; level < TOP_LEVEL; level++) {
      const first = this.pieces.findLastIndex((piece) => piece.level > level) + 1;
      if (this.pieces.length - first < (finished ? 2 : JOINED)) return;
      this.#append(new Blob(this.pieces.splice(first).map(({ data }) => data)), level + 1);
    }
  }
}
