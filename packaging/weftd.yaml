# Configuration of weftd. `weft check FILE` tries it, and `systemctl reload weftd`
# loads it. Every leaf is listed in reference.md, among Weft's documents.
version: 1

routing:
  config:
    # Unique in the domain. This node's addresses become 10.255.0.1 and fd77:6566:7400::1.
    node-id: 1
    # One of dsdv, ptdn, wpan, cluster, swmr and aodv.
    protocol: dsdv
    # Names or globs of the links on which other Weft nodes are found.
    interfaces: ["mesh*"]
    # Networks behind this node.
    # prefixes: [192.0.2.0/24, "2001:db8::/48"]
    # Notice a silent failure after three times this many milliseconds.
    # bfd-interval: 100
