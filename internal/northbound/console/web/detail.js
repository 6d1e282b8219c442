// The selected node: its charts, links, neighbours, routes, plugins and peers.

import { get, poll, post } from "./api.js";
import { byId, failure, fill, html, rate, svg, table } from "./dom.js";

/** @import { LinkView, Network, NodeDetail, Row, Sample } from "./api.js" */

export class DetailPanel {
  #name = "";
  /** @type {?Network} */
  #network = null;
  #addresses = "";
  #search = byId("route-search", HTMLInputElement);
  #refreshNode = poll(2000, () => this.#loadNode());
  #refreshRoutes = poll(5000, () => this.#loadRoutes());
  #complain;

  /** @param {(error: unknown) => void} complain */
  constructor(complain) {
    this.#complain = complain;
    this.#search.oninput = this.#refreshRoutes;
  }

  /** @param {string} name */
  select(name) {
    this.#name = name;
    this.#addresses = "";
    for (const id of ["charts", "neighbors", "routes", "plugins", "peers"]) fill(byId(id, HTMLElement));
    if (this.#network) this.show(this.#network);
    this.#refreshNode();
    this.#refreshRoutes();
  }

  /** @param {Network} network */
  show(network) {
    this.#network = network;
    const node = network.nodes.find(({ name }) => name === this.#name);
    if (!node) return;
    const facts = [node.id === null ? "" : `id ${node.id}`, node.protocol, ...node.roles, node.health, node.reason, this.#addresses];
    byId("detail", HTMLElement).className = node.health;
    byId("detail-title", HTMLElement).textContent = node.label;
    byId("detail-facts", HTMLElement).textContent = facts.filter(Boolean).join(" · ");
    byId("detail-body", HTMLElement).hidden = false;

    const changeable = network.lab && network.writable;
    const rows = network.links.filter((link) => link.a === node.name || link.b === node.name).map((link) => ({
      to: network.nodes.find(({ name }) => name === (link.a === node.name ? link.b : link.a))?.label ?? "",
      state: html("span", { class: link.state === "up" ? "" : "bad" }, link.state),
      load: rate(link.load),
      change: this.#controls(link),
    }));
    fill(byId("detail-links", HTMLElement), table({ to: "To", state: "State", load: "Load", ...(changeable && { change: "" }) }, rows));
  }

  /**
   * @param {LinkView} link
   * @returns {Element}
   */
  #controls({ a, b }) {
    return html("span", {}, ...Object.entries({ carrier: "Cut", silent: "Mute", "": "Mend" }).map(([how, label]) => {
      const button = html("button", { type: "button", "data-key": `${label} ${a} ${b}` }, label);
      button.onclick = () => post("cut", { a, b, how }).catch(this.#complain);
      return button;
    }));
  }

  async #loadNode() {
    const name = this.#name;
    if (!name) return;
    const detail = /** @type {?NodeDetail} */ (await get("node", { name }).catch(() => null));
    if (!detail || name !== this.#name) return;
    this.#addresses = detail.addresses.replaceAll(",", ", ");
    if (this.#network) this.show(this.#network);
    fill(byId("charts", HTMLElement),
      chart("In", detail.history, "in", rate), chart("Out", detail.history, "out", rate),
      chart("Control", detail.history, "control", rate), chart("Prefixes", detail.history, "prefixes", String));
    fill(byId("neighbors", HTMLElement), table(
      { "node-id": "Node id", interface: "Interface", "inbound-quality": "Quality in", "outbound-quality": "Quality out" }, detail.neighbors));
    fill(byId("plugins", HTMLElement), table({ name: "Name", status: "Status", version: "Version", restarts: "Restarts" }, detail.plugins));
    fill(byId("peers", HTMLElement), table({ address: "Address", "peer-as": "AS", "session-state": "Session" }, detail.peers));
  }

  async #loadRoutes() {
    const name = this.#name;
    if (!name) return;
    const shown = await get("routes", { name, search: this.#search.value }).then((answer) => {
      const { routes, more } = /** @type {{routes: Row[], more: boolean}} */ (answer);
      const rest = more ? [html("p", { class: "muted" }, "There are more. Search to narrow them down.")] : [];
      return [table({ prefix: "Prefix", source: "Source", metric: "Metric", via: "Via, backups" }, routes), ...rest];
    }, (error) => [failure(error)]);
    if (name === this.#name) fill(byId("routes", HTMLElement), ...shown);
  }
}

/**
 * @param {string} title
 * @param {Sample[]} history
 * @param {keyof Sample} series
 * @param {(value: number) => string} format
 * @returns {Element}
 */
function chart(title, history, series, format) {
  const values = history.map((sample) => sample[series]);
  const top = Math.max(...values, 1);
  const points = values.map((value, i) => `${(100 * i) / Math.max(values.length - 1, 1)},${(28 - (26 * value) / top).toFixed(1)}`);
  return html("figure", {},
    html("figcaption", {}, html("span", { class: "muted" }, title), format(values.at(-1) ?? 0)),
    svg("svg", { viewBox: "0 0 100 30", preserveAspectRatio: "none", role: "img", "aria-label": `${title}, at most ${format(top)}` },
      svg("polyline", { points: points.join(" ") })));
}
