package model

import (
	"fmt"
	"strings"
	"testing"
)

func document(policy, global, neighbor string) string {
	return fmt.Sprintf(`{"weft-routing-policy:routing-policy": {%s}, "network-instances": {"network-instance": [{"protocols": {"protocol": [
		{"identifier": "weft-bgp:BGP", "name": "BGP", "weft-bgp:bgp": {"global": {%s}, "neighbors": {"neighbor": [%s]}}}]}}]}}`,
		policy, global, neighbor)
}

const local = `"config": {"as": 65002}`

func neighbor(address, more string) string {
	return fmt.Sprintf(`{"neighbor-address": %q, "config": {"peer-as": 65001} %s}`, address, more)
}

func statement(body string) string {
	return `"policy-definitions": {"policy-definition": [{"name": "p", "statements": {"statement": [{"name": "s", ` + body + `}]}}]}`
}

// refusals holds a document for each error.
var refusals = map[string]string{
	"the local AS is missing":    document("", "", ""),
	"has host bits set":          document("", local+`, "outward": {"config": {"aggregates": ["10.0.0.1/8"]}}`, ""),
	"names its interface":        document("", local, neighbor("fe80::1", "")),
	"not a unicast address":      document("", local, neighbor("224.0.0.1", "")),
	"have the same address":      document("", local, neighbor("fe80::1%a", "")+","+neighbor("fe80::1%b", "")),
	`policy "p" is not defined`:  document("", local, neighbor("192.0.2.1", `, "apply-policy": {"config": {"import-policy": ["p"]}}`)),
	"only an internal neighbour": document("", local, neighbor("192.0.2.1", `, "route-reflector": {"config": {"route-reflector-client": true}}`)),
	"cannot prepend the local AS": document(statement(`"actions": {"bgp-actions": {"set-as-path-prepend": {"config": {"asn": 65002}}}}`),
		local, neighbor("192.0.2.1", `, "apply-policy": {"config": {"import-policy": ["p"]}}`)),
	"not two numbers up to 65535": document(statement(`"actions": {"bgp-actions": {"set-community": {"inline": {"config": {"communities": ["70000:1"]}}}}}`), local, ""),
	"does not lie within 16..32": document(`"defined-sets": {"prefix-sets": {"prefix-set": [
		{"name": "s", "prefixes": {"prefix": [{"ip-prefix": "10.0.0.0/16", "masklength-range": "8..24"}]}}]}}`, local, ""),
	"AS path set s: error parsing": document(`"defined-sets": {"bgp-defined-sets": {"as-path-sets": {"as-path-set": [
		{"as-path-set-name": "s", "config": {"as-path-set-member": ["("]}}]}}}`, local, ""),
}

func TestBadConfigurationIsRefusedWithItsCause(t *testing.T) {
	for cause, text := range refusals {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestOnlyAnExternalNeighbourNeedsAPolicy_RFC8212(t *testing.T) {
	for as, external := range map[int]bool{65001: false, 65002: true} {
		config, err := Parse([]byte(document("", fmt.Sprintf(`"config": {"as": %d}`, as), neighbor("192.0.2.1", ""))))
		if err != nil {
			t.Fatal(err)
		}
		for _, chain := range []Chain{config.Neighbors[0].Import[IPv4], config.Neighbors[0].Export[IPv4]} {
			if chain.Accept == external || chain.Missing != external {
				t.Errorf("in AS %d the chain is %+v", as, chain)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range refusals {
		f.Add([]byte(text))
	}
	f.Add([]byte(document("", local, neighbor("fe80::1%eth0", ""))))
	f.Fuzz(func(t *testing.T, text []byte) {
		if config, err := Parse(text); err == nil && len(config.Neighbors) > 0 && config.AS == 0 {
			t.Error("neighbours were accepted without a local AS")
		}
	})
}
