// What the console's server sends and accepts.

/**
 * @typedef {object} NodeView
 * @property {string} name
 * @property {string} label
 * @property {?number} id
 * @property {"healthy" | "warning" | "stale"} health
 * @property {string} reason
 * @property {string} protocol
 * @property {string[]} roles
 * @property {?number} parent
 */
/** @typedef {{a: string, b: string, state: string, load: number}} LinkView */
/** @typedef {{time: string, bad: boolean, text: string}} NetworkEvent */
/** @typedef {{running: boolean, failed: boolean, status: string, wave: number, waves: number, switching: string[]}} SwapView */
/**
 * @typedef {object} Network
 * @property {NodeView[]} nodes
 * @property {LinkView[]} links
 * @property {NetworkEvent[]} events
 * @property {string[]} protocols
 * @property {?SwapView} swap
 * @property {boolean} writable
 * @property {boolean} lab
 */
/** @typedef {Record<string, string | number | null | Node>} Row */
/** @typedef {{in: number, out: number, control: number, prefixes: number}} Sample */
/** @typedef {{addresses: string, neighbors: Row[], plugins: Row[], peers: Row[], history: Sample[]}} NodeDetail */
/** @typedef {{plane: string, path: number[], fault?: string}} PlanePath */

/** Three missed heartbeats, in milliseconds. */
const silence = 7000;

/**
 * Follows the network. While the server is out of reach, every node is stale.
 * @param {(network: Network, connected: boolean) => void} show
 */
export function follow(show) {
  /** @type {?Network} */
  let last = null;
  let watchdog = 0;
  const connect = () => {
    const stream = new EventSource("api/network");
    const lose = () => {
      stream.close();
      clearTimeout(watchdog);
      if (last) show(allStale(last), false);
      setTimeout(connect, 1000);
    };
    stream.onerror = lose;
    stream.onmessage = (message) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(lose, silence);
      last = /** @type {Network} */ (JSON.parse(message.data));
      show(last, true);
    };
  };
  connect();
}

/**
 * @param {Network} network
 * @returns {Network}
 */
function allStale(network) {
  return {
    ...network,
    nodes: network.nodes.map((node) => ({ ...node, health: "stale", reason: "the console is out of reach" })),
    links: network.links.map((link) => ({ ...link, state: "unknown", load: 0 })),
  };
}

/**
 * @param {string} resource
 * @param {Record<string, string>} query
 * @returns {Promise<unknown>}
 */
export function get(resource, query) {
  return fetch(`api/${resource}?${new URLSearchParams(query)}`).then(result);
}

/**
 * @param {string} resource
 * @param {object} body
 * @returns {Promise<unknown>}
 */
export function post(resource, body) {
  return fetch(`api/${resource}`, { method: "POST", body: JSON.stringify(body) }).then(result);
}

/**
 * @param {Response} response
 * @returns {Promise<unknown>}
 */
async function result(response) {
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * Runs a task at an interval, never twice at once.
 * @param {number} milliseconds
 * @param {() => Promise<void>} task
 * @returns {() => void} runs it as soon as it can
 */
export function poll(milliseconds, task) {
  let timer = 0;
  let running = false;
  let again = false;
  const run = () => {
    clearTimeout(timer);
    again = running;
    if (running) return;
    running = true;
    task().finally(() => {
      running = false;
      timer = setTimeout(run, again ? 0 : milliseconds);
    });
  };
  timer = setTimeout(run, milliseconds);
  return run;
}
