# Four domains, after ITU-T Y.2615 clause 5: a core (1), a middle layer (2) and two
# access domains (3 and 4). Each runs PTDN inside and is an AS of its own.
#
#   weft lab up examples/labs/four-domains.yaml
#   weft show bgp summary --lab default
#   weft lab exec g ping -c 3 10.255.4.2
#   weft lab cut a d                          # the link between b and e takes over
#
#          a ----- b             domain 1
#          :       :
#          d ----- e             domain 2, which carries transit between its borders
#          :       :
#     g -- f       j -- m        domains 3 and 4
name: four-domains
config: {routing: {config: {protocol: ptdn}}}
flags: --bfd 100ms
nodes:
  a:
    id: 257
    prefixes: 10.1.0.0/16
    flags: >-
      --bgp-as 65001
      --bgp-peer fd00:1::2,as=65002,dual-stack,import=all,export=all,priority=200
  b:
    id: 258
    flags: >-
      --bgp-as 65001
      --bgp-peer fd00:2::2,as=65002,dual-stack,import=all,export=all
  d:
    id: 513
    flags: >-
      --bgp-as 65002
      --bgp-peer fd00:1::1,as=65001,dual-stack,import=all,export=all
      --bgp-peer fd00:3::2,as=65003,dual-stack,import=all,export=all
      --bgp-peer fd77:6566:7400::202,as=65002,dual-stack
  e:
    id: 514
    flags: >-
      --bgp-as 65002
      --bgp-peer fd00:2::1,as=65001,dual-stack,import=all,export=all
      --bgp-peer fd00:4::2,as=65004,dual-stack,import=all,export=all
      --bgp-peer fd77:6566:7400::201,as=65002,dual-stack
  f:
    id: 769
    flags: >-
      --bgp-as 65003
      --bgp-peer fd00:3::1,as=65002,dual-stack,import=all,export=all
  g: {id: 770, prefixes: 10.3.0.0/16}
  j:
    id: 1025
    flags: >-
      --bgp-as 65004
      --bgp-peer fd00:4::1,as=65002,dual-stack,import=all,export=all
  m: {id: 1026, prefixes: 10.4.0.0/16}
links:
  - [a, b]
  - [d, e]
  - [f, g]
  - [j, m]
  # No interior protocol runs on these, as their names are not eth*.
  - {from: a, to: d, interfaces: [down0, up0], addresses: ["fd00:1::1/64", "fd00:1::2/64"]}
  - {from: b, to: e, interfaces: [down0, up0], addresses: ["fd00:2::1/64", "fd00:2::2/64"]}
  - {from: d, to: f, interfaces: [down0, up0], addresses: ["fd00:3::1/64", "fd00:3::2/64"]}
  - {from: e, to: j, interfaces: [down0, up0], addresses: ["fd00:4::1/64", "fd00:4::2/64"]}
