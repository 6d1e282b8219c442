version: 1
nodes: [Köln, Bonn, Essen, Aachen]
links:
  - {from: Köln, to: Bonn, cost: 1.5, rate: 10G, delay: 2ms}
  - [Bonn, Essen, 2]
  - [Essen, Aachen, 3]
  - {from: Aachen, to: Köln, cost: 4, loss: 25%}
