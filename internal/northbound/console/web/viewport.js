// Zooming and panning. Positions scale, but text and strokes keep their size.

import { byId } from "./dom.js";

/** @import { Point } from "./layout.js" */

const margin = 64;
const mostZoom = 16;

export class Viewport {
  #zoom = 1;
  #shift = { x: 0, y: 0 };
  #element;
  #changed;

  /**
   * @param {SVGSVGElement} element
   * @param {() => void} changed
   */
  constructor(element, changed) {
    this.#element = element;
    this.#changed = changed;
    new ResizeObserver(changed).observe(element);
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = element.getBoundingClientRect();
      this.zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, { x: event.x - box.x - box.width / 2, y: event.y - box.y - box.height / 2 });
    }, { passive: false });
    element.addEventListener("pointermove", (event) => {
      if (event.buttons === 1) this.#pan(event.movementX, event.movementY);
    });
    byId("zoom-in", HTMLElement).onclick = () => this.zoomBy(1.5);
    byId("zoom-out", HTMLElement).onclick = () => this.zoomBy(1 / 1.5);
    byId("zoom-fit", HTMLElement).onclick = () => this.zoomBy(0);
  }

  /**
   * @param {number} factor
   * @param {Point} about a point that stays still, from the centre
   */
  zoomBy(factor, about = { x: 0, y: 0 }) {
    const zoom = Math.min(Math.max(this.#zoom * factor, 1), mostZoom);
    const grown = zoom / this.#zoom;
    this.#zoom = zoom;
    this.#shift = zoom === 1 ? { x: 0, y: 0 } : {
      x: about.x + (this.#shift.x - about.x) * grown,
      y: about.y + (this.#shift.y - about.y) * grown,
    };
    this.#changed();
  }

  /** @param {Point} point on the screen, to be brought into view */
  reveal(point) {
    const { width, height } = this.#element.getBoundingClientRect();
    if (point.x < 0 || point.y < 0 || point.x > width || point.y > height) this.#pan(width / 2 - point.x, height / 2 - point.y);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  #pan(x, y) {
    this.#shift = { x: this.#shift.x + x, y: this.#shift.y + y };
    this.#changed();
  }

  /**
   * @param {Point[]} points of a layout
   * @returns {Point[]} on the screen
   */
  project(points) {
    const { width, height } = this.#element.getBoundingClientRect();
    const x = this.#axis(points.map((p) => p.x), width, this.#shift.x);
    const y = this.#axis(points.map((p) => p.y), height, this.#shift.y);
    return points.map((p) => ({ x: x(p.x), y: y(p.y) }));
  }

  /**
   * @param {number[]} values
   * @param {number} size
   * @param {number} shift
   * @returns {(value: number) => number}
   */
  #axis(values, size, shift) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const scale = (this.#zoom * (size - 2 * margin)) / Math.max(high - low, 2);
    return (value) => Math.round(size / 2 + shift + (value - (low + high) / 2) * scale);
  }
}
