// Each plane's path between two chosen nodes.

import { get, poll } from "./api.js";
import { byId, failure, fill, fillChoices, html, svg } from "./dom.js";

/** @import { Network, PlanePath } from "./api.js" */

export class PathPanel {
  #from = byId("from", HTMLSelectElement);
  #to = byId("to", HTMLSelectElement);
  #list = byId("paths", HTMLElement);
  /** Planes that the reader has taken off the map. */
  #hidden = new Set(["alternative"]);
  /** @type {Map<?number, string>} */
  #labels = new Map();
  #refresh = poll(1000, () => this.#load());
  #draw;

  /** @param {(paths: PlanePath[]) => void} draw */
  constructor(draw) {
    this.#draw = draw;
    this.#from.onchange = this.#to.onchange = this.#refresh;
  }

  /** @param {Network} network */
  show(network) {
    this.#labels = new Map(network.nodes.map((node) => [node.id, node.label]));
    for (const select of [this.#from, this.#to]) {
      fillChoices(select, [["", "—"], ...network.nodes.map((node) => /** @type {[string, string]} */ ([node.name, node.label]))]);
    }
  }

  /**
   * @param {string} from
   * @param {string} to
   */
  choose(from, to) {
    this.#from.value = from;
    this.#to.value = to;
    this.#refresh();
  }

  async #load() {
    const [from, to] = [this.#from.value, this.#to.value];
    /** @type {PlanePath[]} */
    let paths = [];
    try {
      if (from && to && from !== to) paths = /** @type {PlanePath[]} */ (await get("paths", { from, to }));
      fill(this.#list, ...paths.map((path) => this.#item(path)));
    } catch (error) {
      fill(this.#list, html("li", {}, failure(error)));
    }
    this.#draw(paths.filter(({ plane }) => !this.#hidden.has(plane)));
  }

  /**
   * @param {PlanePath} path
   * @returns {Element}
   */
  #item({ plane, path, fault }) {
    const toggle = html("input", { type: "checkbox", "data-key": plane });
    toggle.checked = !this.#hidden.has(plane);
    toggle.onchange = () => {
      if (!this.#hidden.delete(plane)) this.#hidden.add(plane);
      this.#refresh();
    };
    const key = svg("svg", { "aria-hidden": "true" }, svg("polyline", { class: `path ${plane}`, points: "0,5 34,5" }));
    const hops = path.map((id) => this.#labels.get(id) ?? id).join(" → ");
    return html("li", {}, html("label", {}, toggle, key, plane), html("p", { class: "muted" }, hops), ...(fault ? [failure(fault)] : []));
  }
}
