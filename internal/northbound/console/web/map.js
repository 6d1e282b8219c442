// The topology map.

import { byId, fill, rate, set, svg } from "./dom.js";
import { layout } from "./layout.js";
import { Viewport } from "./viewport.js";

/** @import { Network, NodeView, PlanePath } from "./api.js" */
/** @import { Point } from "./layout.js" */

const longestLabel = 22;
/** @type {Record<string, Point>} */
const directions = { ArrowLeft: { x: -1, y: 0 }, ArrowRight: { x: 1, y: 0 }, ArrowUp: { x: 0, y: -1 }, ArrowDown: { x: 0, y: 1 } };

export class TopologyMap {
  /** @type {?Network} */
  #network = null;
  /** @type {PlanePath[]} */
  #paths = [];
  #selected = "";
  /** The nodes and links that #layout was made for. */
  #shape = "";
  /** @type {Point[]} */
  #layout = [];
  /** @type {Map<string, Point>} */
  #places = new Map();
  /** @type {Map<string, SVGGElement>} */
  #elements = new Map();
  #viewport = new Viewport(byId("map", SVGSVGElement), () => this.#draw());
  #pick;

  /** @param {(name: string, second: boolean) => void} pick */
  constructor(pick) {
    this.#pick = pick;
  }

  /** @param {Network} network */
  show(network) {
    this.#network = network;
    const index = new Map(network.nodes.map((node, i) => [node.name, i]));
    const edges = network.links.map((link) => /** @type {[number, number]} */ ([index.get(link.a), index.get(link.b)]));
    const shape = JSON.stringify([network.nodes.length, edges]);
    if (shape !== this.#shape) {
      this.#shape = shape;
      this.#layout = layout(network.nodes.length, edges);
    }
    this.#draw();
  }

  /** @param {PlanePath[]} paths */
  showPaths(paths) {
    this.#paths = paths;
    this.#draw();
  }

  /** @param {string} name */
  select(name) {
    this.#selected = name;
    this.#viewport.reveal(this.#place(name));
    this.#draw();
  }

  /**
   * @param {string | undefined} name
   * @returns {Point}
   */
  #place(name) {
    return this.#places.get(name ?? "") ?? { x: 0, y: 0 };
  }

  #draw() {
    const network = this.#network;
    if (!network) return;
    const points = this.#viewport.project(this.#layout);
    this.#places = new Map(network.nodes.map((node, i) => [node.name, points[i]]));
    const radius = network.nodes.length > 60 ? 6 : 11;
    this.#drawLinks(network);
    this.#drawOverlays(network, radius);
    const labelled = this.#roomForLabels(network, radius);
    for (const node of network.nodes) this.#drawNode(node, radius, labelled.has(node));
  }

  /** @param {Network} network */
  #drawLinks(network) {
    fill(byId("links", SVGGElement), ...network.links.map((link) => {
      const [a, b] = [this.#place(link.a), this.#place(link.b)];
      const width = link.state === "down" ? 3 : 1.5 + Math.max(Math.log10(link.load + 1) - 4, 0) * 2;
      return svg("line", {
        class: `link ${link.state}`, "data-ends": `${link.a} ${link.b}`,
        x1: a.x, y1: a.y, x2: b.x, y2: b.y, "stroke-width": width.toFixed(1),
      }, svg("title", {}, `${link.state}, ${rate(link.load)}`));
    }));
  }

  /**
   * Draws arrows towards tree parents, and the chosen paths.
   * @param {Network} network
   * @param {number} radius
   */
  #drawOverlays(network, radius) {
    const names = new Map(network.nodes.map((node) => [node.id, node.name]));
    const arrows = network.nodes.filter((node) => node.parent !== null && names.has(node.parent)).map((node) => {
      const [from, to] = [this.#place(node.name), this.#place(names.get(node.parent))];
      const angle = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;
      return svg("path", { class: "parent", d: `M${radius + 4} -5l11 5l-11 5z`, transform: `translate(${from.x} ${from.y}) rotate(${angle})` });
    });
    const lines = this.#paths.toReversed().map(({ plane, path }) => svg("polyline", {
      class: `path ${plane}`, points: path.map((id) => this.#place(names.get(id))).map((p) => `${p.x},${p.y}`).join(" "),
    }));
    fill(byId("overlays", SVGGElement), ...arrows, ...lines);
  }

  /**
   * Picks the nodes whose labels fit, those that need attention first.
   * @param {Network} network
   * @param {number} radius
   * @returns {Set<NodeView>}
   */
  #roomForLabels(network, radius) {
    const onPath = new Set(this.#paths.flatMap(({ path }) => [path[0], path.at(-1)]));
    /** @param {NodeView} node */
    const weight = (node) => 4 * Number(node.health !== "healthy") + 2 * Number(onPath.has(node.id ?? -1)) + Number(node.roles.length > 0);
    const bodies = [...this.#places.values()].map((p) => ({ ...p, width: 2 * radius, height: 2 * radius }));
    /** @type {typeof bodies} */
    const labels = [];
    return new Set(network.nodes.toSorted((a, b) => weight(b) - weight(a)).filter((node) => {
      const { x, y } = this.#place(node.name);
      const box = { x, y: y + radius + 13, width: 7 * Math.min(node.label.length, longestLabel) + 4, height: 12 };
      /** @param {typeof box} other */
      const overlaps = (other) => 2 * Math.abs(other.x - box.x) < other.width + box.width && 2 * Math.abs(other.y - box.y) < other.height + box.height;
      if (labels.some(overlaps) || (weight(node) === 0 && bodies.some(overlaps))) return false;
      labels.push(box);
      return true;
    }));
  }

  /**
   * @param {NodeView} node
   * @param {number} radius
   * @param {boolean} labelled
   */
  #drawNode(node, radius, labelled) {
    const { x, y } = this.#place(node.name);
    const marks = {
      selected: node.name === this.#selected, crowded: !labelled, notable: node.roles.length > 0,
      switching: this.#network?.swap?.switching.includes(node.name),
    };
    const description = [node.label, node.protocol, ...node.roles, node.health, node.reason].filter(Boolean).join(", ");
    const label = node.label.length > longestLabel ? `${node.label.slice(0, longestLabel - 1)}…` : node.label;
    const element = set(this.#element(node.name), {
      class: ["node", node.health, ...Object.entries(marks).filter(([, on]) => on).map(([mark]) => mark)].join(" "),
      transform: `translate(${x} ${y})`, "aria-label": description,
      // The map is one stop for Tab, and the arrow keys move within it.
      tabindex: node.name === (this.#selected || this.#network?.nodes[0].name) ? 0 : -1,
    });
    fill(element,
      svg("title", {}, description),
      svg("circle", { class: "halo", r: radius + 5 }),
      svg("circle", { class: "body", r: radius }),
      svg("text", { y: radius + 18 }, label),
      svg("text", { class: "roles", y: -radius - 10 }, node.health === "stale" ? "stale" : node.roles.join(", ")));
  }

  /**
   * @param {string} name
   * @returns {SVGGElement}
   */
  #element(name) {
    const existing = this.#elements.get(name);
    if (existing) return existing;
    const element = svg("g", { role: "button", "data-name": name });
    element.onclick = (event) => this.#pick(name, event.shiftKey);
    element.onkeydown = (event) => {
      if (event.key === "Enter" || event.key === " ") this.#pick(name, event.shiftKey);
      else if (event.key in directions) this.#moveFocus(name, directions[event.key]);
      else return;
      event.preventDefault();
    };
    this.#elements.set(name, element);
    return byId("nodes", SVGGElement).appendChild(element);
  }

  /**
   * Moves to the nearest node that lies roughly in a direction.
   * @param {string} name
   * @param {Point} direction
   */
  #moveFocus(name, direction) {
    const from = this.#place(name);
    let best = { name, cost: Infinity };
    for (const [other, { x, y }] of this.#places) {
      const ahead = (x - from.x) * direction.x + (y - from.y) * direction.y;
      const aside = Math.abs((x - from.x) * direction.y - (y - from.y) * direction.x);
      if (ahead > 0 && ahead + 2 * aside < best.cost) best = { name: other, cost: ahead + 2 * aside };
    }
    this.#viewport.reveal(this.#place(best.name));
    this.#element(best.name).focus({ preventScroll: true });
  }
}
