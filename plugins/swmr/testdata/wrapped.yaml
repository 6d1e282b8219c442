# A chain s a b c d. Nodes e, f, g and j each lie beside one of its links, and i beside g alone.
name: wrapped
medium: radio
nodes:
  - {name: s, id: 1}
  - {name: a, id: 2}
  - {name: b, id: 3}
  - {name: c, id: 4}
  - {name: d, id: 5}
  - {name: e, id: 6}
  - {name: f, id: 7}
  - {name: g, id: 8}
  - {name: j, id: 9}
  - {name: i, id: 10}
links: [
  [s, a], [a, b], [b, c], [c, d],
  [s, e], [e, a], [a, f], [f, b], [b, g], [g, c], [c, j], [j, d], [g, i],
]
