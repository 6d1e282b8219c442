// Places nodes so that distances on the map follow hop counts, by stochastic
// descent on the stress. The same graph always gives the same picture.

/** @typedef {{x: number, y: number}} Point */

const rounds = 40;

/**
 * @param {number} count of nodes
 * @param {[number, number][]} edges
 * @returns {Point[]} in units of about one link, widest along x
 */
export function layout(count, edges) {
  const random = seeded();
  const pairs = hopCounts(count, edges);
  const points = Array.from({ length: count }, () => ({ x: random(), y: random() }));
  const widest = pairs.reduce((most, pair) => Math.max(most, pair.hops), 1);
  for (let round = 0; round < rounds; round++) {
    const step = widest ** 2 * (0.01 / widest ** 2) ** (round / (rounds - 1));
    shuffle(pairs, random);
    for (const { i, j, hops } of pairs) {
      const dx = points[i].x - points[j].x;
      const dy = points[i].y - points[j].y;
      const distance = Math.hypot(dx, dy) || 1e-6;
      const pull = (Math.min(step / hops ** 2, 1) * (distance - hops)) / (2 * distance);
      points[i].x -= pull * dx;
      points[i].y -= pull * dy;
      points[j].x += pull * dx;
      points[j].y += pull * dy;
    }
  }
  return levelled(points);
}

/**
 * @param {number} count
 * @param {[number, number][]} edges
 * @returns {{i: number, j: number, hops: number}[]}
 */
function hopCounts(count, edges) {
  /** @type {number[][]} */
  const neighbors = Array.from({ length: count }, () => []);
  for (const [a, b] of edges) {
    neighbors[a].push(b);
    neighbors[b].push(a);
  }
  const pairs = [];
  for (let i = 0; i < count; i++) {
    const hops = new Map([[i, 0]]);
    for (const [near, distance] of hops) {
      for (const far of neighbors[near]) if (!hops.has(far)) hops.set(far, distance + 1);
    }
    for (let j = 0; j < i; j++) pairs.push({ i, j, hops: hops.get(j) ?? 0 });
  }
  // Parts that are not connected lie a little further apart than any that are.
  const apart = pairs.reduce((most, pair) => Math.max(most, pair.hops), 0) * 0.7 + 1;
  return pairs.map((pair) => ({ ...pair, hops: pair.hops || apart }));
}

/**
 * Turns the picture so that its long axis is level.
 * @param {Point[]} points
 * @returns {Point[]}
 */
function levelled(points) {
  /** @param {(point: Point) => number} term */
  const mean = (term) => points.reduce((sum, point) => sum + term(point), 0) / points.length;
  const x = mean((p) => p.x);
  const y = mean((p) => p.y);
  const angle = Math.atan2(2 * mean((p) => (p.x - x) * (p.y - y)), mean((p) => (p.x - x) ** 2 - (p.y - y) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map((p) => ({ x: p.x * cos + p.y * sin, y: p.y * cos - p.x * sin }));
}

/** @returns {() => number} */
function seeded() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/**
 * @param {unknown[]} items
 * @param {() => number} random
 */
function shuffle(items, random) {
  for (let i = items.length - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [items[i], items[j]] = [items[j], items[i]];
  }
}
