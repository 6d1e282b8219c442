// Joins the parts of the page to the stream of the network's state.

import { follow } from "./api.js";
import { DetailPanel } from "./detail.js";
import { byId, failure, fill, html } from "./dom.js";
import { TopologyMap } from "./map.js";
import { PathPanel } from "./paths.js";
import { SwapPanel } from "./swap.js";

/** @import { Network, NodeView } from "./api.js" */

const notice = byId("notice", HTMLElement);
const find = byId("find", HTMLInputElement);
const map = new TopologyMap(pick);
const paths = new PathPanel((found) => map.showPaths(found));
const detail = new DetailPanel(complain);
const swap = new SwapPanel(complain);

let selected = "";
let noticeTimer = 0;
/** @type {NodeView[]} */
let nodes = [];

/**
 * @param {string} name
 * @param {boolean} second whether it is the far end of a path from the selected node
 */
function pick(name, second) {
  if (second && selected) {
    paths.choose(selected, name);
    return;
  }
  selected = name;
  map.select(name);
  detail.select(name);
}

/** @param {unknown} error */
function complain(error) {
  notice.textContent = failure(error).textContent;
  notice.hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (notice.hidden = true), 6000);
}

/**
 * @param {Network} network
 * @returns {string}
 */
function summarize(network) {
  const stale = network.nodes.filter((node) => node.health === "stale").length;
  const down = network.links.filter((link) => link.state === "down").length;
  const protocols = new Set(network.nodes.filter((node) => node.health !== "stale").map((node) => node.protocol));
  return [
    `${network.nodes.length} nodes${stale ? `, ${stale} stale` : ""}`,
    `${network.links.length} links${down ? `, ${down} down` : ""}`,
    [...protocols].sort().join(" and "),
    network.writable ? "" : "read-only",
  ].filter(Boolean).join(" · ");
}

follow((network, connected) => {
  if (!connected) complain("The console is out of reach. Trying again…");
  nodes = network.nodes;
  for (const part of [map, paths, detail, swap]) part.show(network);
  const summary = byId("summary", HTMLElement);
  if (summary.textContent !== summarize(network)) summary.textContent = summarize(network);
  fill(byId("names", HTMLElement), ...nodes.map((node) => html("option", { value: node.label })));
  fill(byId("events", HTMLElement), ...network.events.toReversed().map(({ time, bad, text }) =>
    html("li", { class: bad ? "bad" : "" }, html("time", { datetime: time }, new Date(time).toLocaleTimeString("en-GB")), text)));
});

find.onchange = () => {
  const text = find.value.toLowerCase();
  const node = nodes.find(({ label }) => label.toLowerCase() === text) ?? nodes.find(({ label }) => label.toLowerCase().includes(text));
  if (text && node) pick(node.name, false);
};

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") paths.choose("", "");
  if (event.key === "/" && !(event.target instanceof HTMLInputElement)) {
    event.preventDefault();
    find.select();
  }
});

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
byId("theme", HTMLElement).onclick = () => {
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = dark ? "light" : "dark";
  localStorage.setItem("theme", root.dataset.theme);
};
