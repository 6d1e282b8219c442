# An emergency team's DSDV radio mesh reaches a PTDN backbone through its vehicle.
# The backbone sees an aggregate in each family, and the radios hear only default routes.
#
#   weft lab up examples/labs/mesh-backbone.yaml
#   weft show routes --lab default --node scout
#   weft lab exec scout ping -c 3 192.0.2.1
#
#   scout ))) relay ))) vehicle ..... edge ----- centre
name: mesh-backbone
medium: radio
nodes:
  scout: {id: 257, config: &mesh {routing: {config: {protocol: dsdv}}}}
  relay: {id: 258, config: *mesh}
  vehicle:
    id: 259
    flags: --bgp-as 65010 --bgp-peer fd00::1,as=65001,dual-stack,import=all,export=all
    config:
      <<: *mesh
      network-instances:
        network-instance:
          - name: default
            protocols:
              protocol:
                - identifier: BGP
                  name: BGP
                  bgp:
                    global:
                      outward: {config: {aggregates: [10.255.1.0/24, "fd77:6566:7400::100/120"]}}
                      inward: {config: {max-prefixes: 0}}
  edge:
    id: 1
    flags: --bgp-as 65001 --bgp-peer fd00::2,as=65010,dual-stack,import=all,export=all,max-prefixes=10
    config: &backbone {routing: {config: {protocol: ptdn}}}
  centre: {id: 2, prefixes: 192.0.2.0/24, config: *backbone}
links:
  - [scout, relay]
  - [relay, vehicle]
  - {from: edge, to: vehicle, interfaces: [down0, up0], addresses: ["fd00::1/64", "fd00::2/64"]}
  - {from: edge, to: centre, interfaces: [eth0, eth0]}
