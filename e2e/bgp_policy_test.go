//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
)

const (
	supplier, customer = "100.64.1.1", "100.64.2.1"

	// twoPeers has no policy for its supplier.
	twoPeers = `
nodes:
  border:
    id: 1
    prefixes: 172.16.0.0/24
    flags: --bgp-as 65002 --bgp-peer 100.64.1.1,as=65001 --bgp-peer 100.64.2.1,as=65003,import=all,export=all
  supplier: {host: true}
  customer: {host: true}
links:
  - {from: supplier, to: border, addresses: [100.64.1.1/24, 100.64.1.2/24]}
  - {from: customer, to: border, addresses: [100.64.2.1/24, 100.64.2.2/24]}
`
	routingPolicy = `
defined-sets:
  prefix-sets:
    prefix-set:
      - {name: wanted, prefixes: {prefix: [{ip-prefix: 10.1.0.0/16, masklength-range: 16..24}]}}
  bgp-defined-sets:
    community-sets: {community-set: [{community-set-name: unwanted, config: {community-member: ["65001:666"]}}]}
    as-path-sets: {as-path-set: [{as-path-set-name: own, config: {as-path-set-member: ["^$"]}}]}
policy-definitions:
  policy-definition:
    - name: in
      statements:
        statement:
          - name: unwanted
            conditions: {bgp-conditions: {match-community-set: {config: {community-set: unwanted}}}}
            actions: {config: {policy-result: REJECT_ROUTE}}
          - name: wanted
            conditions: {match-prefix-set: {config: {prefix-set: wanted}}}
            actions: {config: {policy-result: ACCEPT_ROUTE}, bgp-actions: {config: {set-local-pref: 250}}}
    - name: out
      statements:
        statement:
          - name: own
            conditions: {bgp-conditions: {match-as-path-set: {config: {as-path-set: own}}}}
            actions:
              config: {policy-result: ACCEPT_ROUTE}
              bgp-actions:
                config: {set-med: 77}
                set-as-path-prepend: {config: {repeat-n: 2}}
                set-community: {inline: {config: {communities: ["65002:1"]}}}
`
)

func startTwoPeers(t *testing.T, supplierRoutes, supplierOptions string) (border *labtest.Node, upstream, downstream *peers.Peer) {
	lab := labtest.Start(t, twoPeers, labtest.Options{Protocol: "dsdv"})
	upstream = birdRouter(t, lab.Node("supplier"), supplier, `protocol static { ipv4; `+supplierRoutes+` }
		protocol bgp border from weft { local as 65001; neighbor 100.64.1.2 as 65002; `+supplierOptions+` }`)
	downstream = birdRouter(t, lab.Node("customer"), customer, `
		protocol static { ipv4; route 10.3.0.0/16 blackhole; route 10.1.9.0/24 blackhole { bgp_path.prepend(65001); }; }
		protocol bgp from weft { local as 65003; neighbor 100.64.2.2 as 65002; }`)
	return lab.Node("border"), upstream, downstream
}

func TestPolicyIsNeededAndChangesWithoutAReset(t *testing.T) {
	t.Parallel()
	border, upstream, downstream := startTwoPeers(t, `route 10.1.1.0/24 blackhole; route 10.1.1.0/25 blackhole;
		route 10.1.2.0/24 blackhole { bgp_community.add((65001, 666)); };`, "")
	counts := bgpNeighbor(supplier) + "/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/"
	applied := bgpNeighbor(supplier) + "/apply-policy/config/"

	border.AwaitLeaf(counts+"received-pre-policy", "3")
	awaitHops(t, border, "10.3.0.0/16", customer)
	downstream.AwaitAnswer("show route", "172.16.0.0/24")
	border.AwaitShown("bgp summary", "no import policy", "no export policy", "RFC 8212")
	mustHold(t, upstream.Ask("show protocols all border"), " 0 imported")
	border.AwaitLeaf(counts+"received", "0")

	border.Set(applied+"default-export-policy", "ACCEPT_ROUTE")
	upstream.AwaitAnswer("show route", "10.3.0.0/16")

	var policy map[string]any
	labtest.Check(t, yaml.Unmarshal([]byte(routingPolicy), &policy))
	border.Set("/routing-policy", policy)
	border.Set(bgpNeighbor(supplier)+"/apply-policy/config", json.RawMessage(
		`{"import-policy": ["in"], "export-policy": ["out"], "default-export-policy": "REJECT_ROUTE"}`))
	awaitBIRDLacks(t, upstream, "10.3.0.0/16")
	upstream.AwaitAnswer("show route all 172.16.0.0/24", "BGP.med: 77")
	mustHold(t, upstream.Ask("show route all 172.16.0.0/24"), "as_path: 65002 65002 65002", "(65002,1)")
	awaitHops(t, border, "10.1.1.0/24", supplier)
	border.AwaitLeaf(counts+"received", "1")
	if paths := bgpPaths(t, border, "10.1.1.77"); len(paths) != 1 || paths[0]["local-pref"] != 250.0 {
		t.Errorf("the paths are %v", paths)
	}
	downstream.AwaitAnswer("show route", "10.1.1.0/24")

	refused := border.TryWeft("set", bgpNeighbor(supplier)+"/timers/config/keepalive-interval", "100")
	mustHold(t, refused.Stderr, "keepalive-interval 100 is not below hold-time 90")
	for _, address := range []string{supplier, customer} {
		border.AwaitLeaf(bgpNeighbor(address)+"/state/established-transitions", "1")
	}
}

func TestAPeerNeedsItsKeyAndIsShutPastItsLimit(t *testing.T) {
	t.Parallel()
	var routes string
	for i := range 150 {
		routes += fmt.Sprintf("route 10.1.%d.0/25 blackhole;", i)
	}
	border, upstream, _ := startTwoPeers(t, routes, `password "a secret";`)
	at := bgpNeighbor(supplier)
	limit := at + "/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast/prefix-limit/"
	awaitSession(border, customer, "ESTABLISHED")
	border.AwaitLeaf(at+"/state/established-transitions", "0")
	border.Set(at+"/apply-policy/config/default-import-policy", "ACCEPT_ROUTE")
	border.Set(at+"/config/auth-password", "a secret")
	awaitHops(t, border, "10.1.149.0/25", supplier)
	border.AwaitLeaf(bgpRoot+"/global/inward/state/announced", "1")

	border.Set(limit+"config/max-prefixes", 100)
	border.AwaitLeaf(limit+"state/prefix-limit-exceeded", "true")
	upstream.AwaitAnswer("show protocols all border", "Maximum number of prefixes")
	awaitHops(t, border, "10.1.149.0/25")
	border.AwaitShown("bgp summary", "more than 100 IPV4_UNICAST prefixes")

	border.Delete(limit + "config/max-prefixes")
	awaitHops(t, border, "10.1.149.0/25", supplier)
	border.AwaitLeaf(bgpNeighbor(customer)+"/state/established-transitions", "1")
}

func TestAnUnresolvablePathIsNeitherInstalledNorAdvertised(t *testing.T) {
	t.Parallel()
	const prefix, distant = "10.1.9.0/24", "198.51.100.1"
	border, upstream, downstream := startTwoPeers(t, "route 10.1.1.0/24 blackhole; route 10.1.9.0/24 blackhole;",
		"multihop; ipv4 { next hop address "+distant+"; };")
	border.Set(bgpNeighbor(supplier), json.RawMessage(`{"ebgp-multihop": {"config": {"enabled": true}},
		"apply-policy": {"config": {"default-import-policy": "ACCEPT_ROUTE", "default-export-policy": "ACCEPT_ROUTE"}}}`))
	unresolved := func() {
		labtest.Await(t, "an unresolved path", func() bool {
			paths := bgpPaths(t, border, "10.1.1.0/24")
			return len(paths) == 1 && paths[0]["status"] == "unresolved"
		})
		awaitHops(t, border, prefix, customer)
		awaitHops(t, border, "10.1.1.0/24")
		downstream.AwaitAnswer("show route", "172.16.0.0/24")
		awaitBIRDLacks(t, downstream, "10.1.1.0/24")
	}
	unresolved()

	const static = "/network-instances/network-instance[name=default]/protocols/protocol[identifier=STATIC][name=way]"
	border.Set(static+"/static-routes/static[prefix=198.51.100.0/24]/next-hops/next-hop[index=1]/config/next-hop", supplier)
	awaitHops(t, border, prefix, supplier, customer)
	downstream.AwaitAnswer("show route", "10.1.1.0/24")
	border.Delete(static)
	unresolved()
	upstream.AwaitAnswer("show route", "10.3.0.0/16")
}

func TestTheBGPGuidesConfigurationIsValid(t *testing.T) {
	t.Parallel()
	guide, err := os.ReadFile("../docs/bgp.md")
	labtest.Check(t, err)
	_, example, _ := strings.Cut(string(guide), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	mustHold(t, example, "routing-policy")
	file := filepath.Join(t.TempDir(), "border.yaml")
	labtest.Check(t, os.WriteFile(file, []byte(example), 0o600))
	labtest.Weft(t, "check", file).Must(t)
}
