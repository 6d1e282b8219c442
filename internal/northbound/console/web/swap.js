// Starts a swap of protocol, and shows its waves as they go.

import { post } from "./api.js";
import { byId, fill, fillChoices, html } from "./dom.js";

/** @import { Network } from "./api.js" */

export class SwapPanel {
  #to = byId("swap-to", HTMLSelectElement);
  #try = byId("swap-try", HTMLButtonElement);
  #go = byId("swap-go", HTMLButtonElement);

  /** @param {(error: unknown) => void} complain */
  constructor(complain) {
    this.#try.onclick = () => post("swap", { to: this.#to.value, dryRun: true }).catch(complain);
    this.#go.onclick = () => {
      if (confirm(`Swap every node to ${this.#to.value}?`)) post("swap", { to: this.#to.value }).catch(complain);
    };
  }

  /** @param {Network} network */
  show({ swap, writable, protocols }) {
    byId("swap", HTMLElement).hidden = !writable;
    fillChoices(this.#to, protocols.map((name) => [name, name]));
    this.#try.disabled = this.#go.disabled = Boolean(swap?.running);
    if (!swap) return;
    const status = byId("swap-status", HTMLElement);
    if (status.textContent !== swap.status) status.textContent = swap.status;
    status.className = swap.failed ? "bad" : "";
    fill(byId("swap-waves", HTMLElement),
      ...Array.from({ length: swap.waves }, (_, i) => html("li", { class: i < swap.wave ? "done" : "" }, String(i + 1))));
  }
}
