/** edge/report/paper.py, on jsPDF. */

import { strFromU8 } from "fflate";
import { jsPDF } from "jspdf";
import {
  BODY_CM,
  BOTTOM_CM,
  GREY,
  HEIGHT_CM,
  INK,
  LEFT_CM,
  LINE_CM,
  TOP_CM,
  WIDTH_CM,
} from "python/edge/report/paper.js";

/** @typedef {{height_cm: number, draw: (top_cm: number) => void, heading?: Section}} Section */
/** @typedef {[left_cm: number, text: string]} Cell */
/** @typedef {Record<"normal" | "bold", Uint8Array>} Fonts */

export const CM_PER_POINT = 2.54 / 72;
const FONT = "DejaVuSans";
const NO_LETTER = "□";

/** The pages. It draws on the latest. */
export class Sheet {
  pdf = new jsPDF({
    orientation: "landscape",
    unit: "cm",
    format: [WIDTH_CM, HEIGHT_CM],
    compress: true,
    putOnlyUsedFonts: true,
    floatPrecision: 2,
  });

  /** @param {Fonts} fonts */
  constructor(fonts) {
    for (const [style, bytes] of Object.entries(fonts)) {
      this.pdf.addFileToVFS(style, strFromU8(bytes, true));
      this.pdf.addFont(style, FONT, style);
    }
  }

  /**
   * Sets the font, and gives the text with a box for each letter that it lacks: jsPDF would leave those out.
   * @param {string} text
   * @param {number} size
   * @param {boolean} bold
   */
  #inFont(text, size, bold) {
    const { metadata } = this.pdf
      .setFont(FONT, bold ? "bold" : "normal")
      .setFontSize(size)
      .getFont();
    return text.replace(/[^ -~]/gu, (letter) =>
      metadata.characterToGlyph(letter.charCodeAt(0)) ? letter : NO_LETTER,
    );
  }

  /**
   * @param {number} left_cm
   * @param {number} top_cm
   * @param {string} text
   * @param {{bold?: boolean, colour?: string, align?: "left" | "center" | "right", upright?: boolean}} style
   */
  text(left_cm, top_cm, text, size = 9, style = {}) {
    const { bold = false, colour = INK, align = "left", upright = false } = style;
    const letters = this.#inFont(text, size, bold);
    const back_cm = { left: 0, center: 0.5, right: 1 }[align] * this.pdf.getTextWidth(letters);
    this.pdf.setTextColor(colour);
    if (upright) this.pdf.text(letters, left_cm, top_cm + back_cm, { angle: 90 });
    else this.pdf.text(letters, left_cm - back_cm, top_cm);
  }

  /**
   * @param {Cell[]} cells
   * @param {Section} [heading]
   * @returns {Section}
   */
  line(cells, heading, bold = false) {
    const draw = (/** @type {number} */ top_cm) => {
      for (const [left_cm, text] of cells) this.text(LEFT_CM + left_cm, top_cm + 0.3, text, 8, { bold });
    };
    return { height_cm: LINE_CM, draw, heading };
  }

  /**
   * @param {string} title
   * @param {Cell[]} columns
   * @returns {Section}
   */
  titled(title, columns = []) {
    const draw = (/** @type {number} */ top_cm) => {
      this.text(LEFT_CM, top_cm + 0.6, title, 10, { bold: true });
      for (const [left_cm, name] of columns)
        this.text(LEFT_CM + left_cm, top_cm + 1.05, name, 7.5, { colour: GREY });
    };
    return { height_cm: columns.length ? 1.17 : 0.75, draw };
  }

  /**
   * @param {string} text
   * @returns {string[]}
   */
  wrapped(text, width_cm = BODY_CM, bold = false) {
    return this.pdf.splitTextToSize(this.#inFont(text, 8, bold), width_cm);
  }
}

/** @param {Section[]} sections */
export function paginate(sections) {
  /** @type {[top_cm: number, Section][][]} */
  const pages = [];
  let [top_cm, heading] = [BOTTOM_CM, /** @type {Section | undefined} */ (undefined)];
  for (const section of sections) {
    let new_heading = section.heading === heading ? undefined : section.heading;
    if (top_cm + section.height_cm + (new_heading?.height_cm ?? 0) > BOTTOM_CM) {
      pages.push([]);
      [top_cm, new_heading] = [TOP_CM, section.heading];
    }
    for (const part of new_heading ? [new_heading, section] : [section]) {
      pages[pages.length - 1].push([top_cm, part]);
      top_cm += part.height_cm;
    }
    heading = section.heading;
  }
  return pages;
}
