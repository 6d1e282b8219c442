// Builds elements. Strings always become text, never markup.

/** @import { Row } from "./api.js" */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Record<string, string | number>} attributes
 * @returns {T}
 */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function html(tag, attributes, ...children) {
  const element = set(document.createElement(tag), attributes);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 * @returns {SVGElementTagNameMap[K]}
 */
export function svg(tag, attributes, ...children) {
  const element = set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);
  element.append(...children);
  return element;
}

/**
 * Replaces an element's children only if they differ, and keeps the keyboard's
 * place on a control that has a data-key.
 * @param {Element} parent
 * @param {...Element} children
 */
export function fill(parent, ...children) {
  const same = children.length === parent.children.length && children.every((child, i) => child.isEqualNode(parent.children[i]));
  if (same) return;
  const focused = parent.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  parent.replaceChildren(...children);
  const successor = focused && parent.querySelector(`[data-key="${CSS.escape(focused)}"]`);
  if (successor instanceof HTMLElement) successor.focus();
}

/**
 * Replaces a list's choices and keeps the one that was chosen.
 * @param {HTMLSelectElement} select
 * @param {[value: string, label: string][]} choices
 */
export function fillChoices(select, choices) {
  const chosen = select.value;
  fill(select, ...choices.map(([value, label]) => html("option", { value }, label)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

/**
 * @param {Record<string, string>} headings by the key of each column
 * @param {Row[]} rows
 * @returns {Element}
 */
export function table(headings, rows) {
  if (rows.length === 0) return html("p", { class: "muted" }, "None");
  /** @param {Row[string]} value */
  const cell = (value) => html("td", {}, value instanceof Node ? value : String(value ?? ""));
  return html("table", {},
    html("tr", {}, ...Object.values(headings).map((heading) => html("th", { scope: "col" }, heading))),
    ...rows.map((row) => html("tr", {}, ...Object.keys(headings).map((key) => cell(row[key])))));
}

/**
 * @param {unknown} error
 * @returns {Element}
 */
export function failure(error) {
  return html("p", { class: "bad" }, error instanceof Error ? error.message : String(error));
}

/**
 * @param {number} bits per second
 * @returns {string}
 */
export function rate(bits) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bits, 1)) / 3), 3);
  return `${(bits / 1000 ** power).toFixed(power ? 1 : 0)} ${["", "k", "M", "G"][power]}bit/s`;
}
