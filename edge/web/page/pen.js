/** Drawing on a canvas in CSS pixels, sharp on any screen, in the theme's colours. */

export class Pen {
  #style;

  /**
   * Clears the canvas.
   * @param {HTMLCanvasElement} canvas
   */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round(this.height * devicePixelRatio);
    this.#style = getComputedStyle(canvas);
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = `12px ${this.#style.fontFamily}`;
    this.context.textBaseline = "middle";
    this.context.lineJoin = this.context.lineCap = "round";
  }

  /** @param {string} colour The name of a colour in theme.css. */
  #use(colour) {
    this.context.strokeStyle = this.context.fillStyle = this.#style.getPropertyValue(`--${colour}`);
  }

  /**
   * A line that breaks wherever a point is null: a gap stays a gap.
   * @param {Iterable<[number, number] | null>} points
   * @param {string} colour
   * @param {number} width
   */
  line(points, colour, width) {
    const { context } = this;
    let down = false;
    context.beginPath();
    for (const point of points) {
      if (point && !down) context.moveTo(...point);
      if (point) context.lineTo(point[0] + (down ? 0 : 0.01), point[1]); // a lone point shows as a dot
      down = point !== null;
    }
    this.#use(colour);
    context.lineWidth = width;
    context.stroke();
  }

  /**
   * A level or upright grid line, on whole pixels.
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   * @param {string} colour
   */
  rule(x, y, width, height, colour) {
    this.#use(colour);
    this.context.fillRect(Math.round(x), Math.round(y), Math.round(width) || 1, Math.round(height) || 1);
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {string} colour
   * @param {boolean} hollow
   */
  dot(x, y, colour, hollow) {
    this.#use(colour);
    this.context.beginPath();
    this.context.arc(x, y, 3, 0, 2 * Math.PI);
    if (hollow) this.context.stroke();
    else this.context.fill();
  }

  /**
   * @param {string} words
   * @param {number} x
   * @param {number} y
   * @param {CanvasTextAlign} align
   */
  text(words, x, y, align, colour = "muted") {
    this.#use(colour);
    this.context.textAlign = align;
    this.context.fillText(words, x, y);
  }
}
