# Four cities
graph [
  node [ id "K&ouml;ln" ]
  node [ id "Bonn" ]
  node [ id "Essen" ]
  node [ id "Aachen" ]
  edge [ source "Köln" target "Bonn" weight 1.5 LinkSpeedRaw 10000000000.0 delay "2 ms" ]
  edge [ source "Bonn" target "Essen" weight 2 ]
  edge [ source "Essen" target "Aachen" weight 3 ]
  edge [ source "Aachen" target "Köln" weight 4 loss 0.25 ]
]
