/** The two stretches in view: the strip's, and within it the few seconds whose signals are shown. */

/** @import { Span } from "./source.js" */

/** @typedef {"strip" | "signals"} Part */

const MIN_SPAN_S = 0.25; // a single fetal beat

export const lengthOf = (/** @type {Span} */ [from_s, to_s]) => to_s - from_s;
export const middleOf = (/** @type {Span} */ [from_s, to_s]) => (from_s + to_s) / 2;

/**
 * The span of this length that is nearest to `middle_s` and inside `bounds`.
 * @param {number} middle_s
 * @param {number} length_s
 * @param {Span} bounds
 * @returns {Span}
 */
function inside(middle_s, length_s, bounds) {
  if (length_s >= lengthOf(bounds)) return bounds;
  const from_s = Math.max(bounds[0], Math.min(middle_s - length_s / 2, bounds[1] - length_s));
  return [from_s, Math.min(from_s + length_s, bounds[1])];
}

export class Timeline {
  /** @type {Span} */ whole = [0, MIN_SPAN_S];
  /** @type {Span} */ strip = this.whole;
  /** @type {Span} */ signals = this.whole;
  /** The length chosen for the signals, to which they return when the strip has room again. */
  #signals_s;
  #most_s = Infinity;
  #onChange;

  /**
   * @param {number} signals_s
   * @param {() => void} onChange
   */
  constructor(signals_s, onChange) {
    this.#signals_s = signals_s;
    this.#onChange = onChange;
  }

  /**
   * A strip that showed the whole run goes on doing so as the run grows.
   * @param {number} duration_s
   * @param {number} max_span_s
   */
  setLimits(duration_s, max_span_s) {
    const length_s = this.strip === this.whole ? Infinity : lengthOf(this.strip);
    this.whole = [0, Math.max(duration_s, MIN_SPAN_S)];
    this.#most_s = max_span_s;
    this.#signals_s = Math.min(this.#signals_s, max_span_s);
    this.signals = [this.signals[0], this.signals[0] + this.#signals_s];
    this.show("strip", middleOf(this.strip), length_s);
  }

  /**
   * The other part follows as far as it must.
   * @param {Part} part
   * @param {number} middle_s
   */
  show(part, middle_s, length_s = lengthOf(this[part])) {
    length_s = this.#allowed(part, length_s);
    this[part] = inside(middle_s, length_s, this.whole);
    if (part === "strip") this.signals = inside(middleOf(this.signals), this.#signals_s, this.strip);
    else {
      this.#signals_s = length_s;
      const strip_s = Math.max(lengthOf(this.strip), length_s);
      const [from_s, to_s] = this.signals;
      const nearest_s = Math.max(to_s - strip_s / 2, Math.min(middleOf(this.strip), from_s + strip_s / 2));
      if (this.strip !== this.whole) this.strip = inside(nearest_s, strip_s, this.whole);
    }
    this.#onChange();
  }

  /**
   * @param {Part} part
   * @param {number} share Of the part's length; later if positive.
   */
  pan(part, share) {
    this.show(part, middleOf(this[part]) + share * lengthOf(this[part]));
  }

  /**
   * @param {Part} part
   * @param {number} factor Under 1 to zoom in.
   * @param {number} still_s The time that stays where it is.
   */
  zoom(part, factor, still_s = middleOf(this.signals)) {
    const before_s = lengthOf(this[part]);
    const length_s = this.#allowed(part, factor * before_s);
    this.show(part, still_s + ((middleOf(this[part]) - still_s) * length_s) / before_s, length_s);
  }

  /**
   * @param {Part} part
   * @param {number} length_s
   */
  #allowed(part, length_s) {
    return Math.max(MIN_SPAN_S, part === "signals" ? Math.min(length_s, this.#most_s) : length_s);
  }
}
