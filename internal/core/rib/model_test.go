package rib_test

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

type pathKey struct {
	node            sdk.NodeID
	protocol, plane string
}

type offerKey struct {
	prefix netip.Prefix
	// node is 0 for a static route.
	node sdk.NodeID
}

// model answers each lookup from scratch.
type model struct {
	active   string
	hasPlane bool
	down     map[uint32]bool
	paths    map[pathKey]rib.Path
	offers   map[offerKey]rib.Offer
}

func (m *model) live(hops []sdk.NextHop) string {
	var words []string
	for _, hop := range hops {
		if !m.down[hop.Interface] {
			words = append(words, hop.String())
		}
	}
	return strings.Join(words, " ")
}

func (m *model) lookup(marked bool, address netip.Addr) string {
	type candidate struct {
		bits, preference, metric, node int
		hops                           string
	}
	var candidates []candidate
	for key, offer := range m.offers {
		c := candidate{key.prefix.Bits(), int(offer.Preference), 0, int(key.node), m.live(offer.NextHops)}
		if key.node != 0 {
			path := m.paths[pathKey{key.node, m.active, ""}]
			c.metric, c.hops = int(path.Metric), m.live(path.NextHops)
			// The model's other plane has a path exactly where the default has.
			if marked && m.hasPlane && c.hops != "" {
				c.hops = m.live(m.paths[pathKey{key.node, m.active, "spare"}].NextHops)
			}
		}
		if key.prefix.Contains(address) && c.hops != "" {
			candidates = append(candidates, c)
		}
	}
	if len(candidates) == 0 {
		return "none"
	}
	return slices.MinFunc(candidates, func(a, b candidate) int {
		return cmp.Or(b.bits-a.bits, a.preference-b.preference, a.metric-b.metric, a.node-b.node)
	}).hops
}

func TestAgreesWithASlowModel(t *testing.T) {
	nested := prefixes("0.0.0.0/0", "192.0.0.0/8", "192.0.2.0/24", "192.0.2.128/25", "192.0.3.0/24")
	probes := []string{"8.8.8.8", "192.1.1.1", "192.0.2.1", "192.0.2.129", "192.0.3.1"}
	prefix, protocol := rapid.SampledFrom(nested), rapid.SampledFrom([]string{"first", "second"})
	node, link := rapid.Uint32Range(2, 4), rapid.Uint32Range(1, 3)
	links := rapid.SliceOfNDistinct(link, 1, 3, rapid.ID)

	rapid.Check(t, func(t *rapid.T) {
		k := newTable(t)
		m := &model{active: "first", down: map[uint32]bool{}, paths: map[pathKey]rib.Path{}, offers: map[offerKey]rib.Offer{}}
		t.Repeat(map[string]func(*rapid.T){
			"set path": func(t *rapid.T) {
				to, name, hops := sdk.NodeID(node.Draw(t, "node")), protocol.Draw(t, "protocol"), over(links.Draw(t, "links")...)
				metric := rapid.Uint32Range(1, 3).Draw(t, "metric")
				for _, plane := range []string{"", "spare"} {
					path := rib.Path{Protocol: name, Plane: plane, NextHops: slices.Clone(hops), Metric: metric}
					m.paths[pathKey{to, name, plane}] = path
					k.SetPath(to, path)
					slices.Reverse(hops)
				}
			},
			"withdraw path": func(t *rapid.T) {
				to, name := sdk.NodeID(node.Draw(t, "node")), protocol.Draw(t, "protocol")
				for _, plane := range []string{"", "spare"} {
					delete(m.paths, pathKey{to, name, plane})
					k.WithdrawPath(to, name, plane)
				}
			},
			"toggle offer": func(t *rapid.T) {
				key := offerKey{prefix.Draw(t, "prefix"), sdk.NodeID(node.Draw(t, "node"))}
				offer := behind(key.node)
				if rapid.Bool().Draw(t, "static") {
					preference := rapid.SampledFrom([]uint8{1, 200}).Draw(t, "preference")
					key.node, offer = 0, rib.Offer{Source: rib.SourceStatic, Preference: preference, NextHops: over(links.Draw(t, "links")...)}
				}
				if _, known := m.offers[key]; known {
					delete(m.offers, key)
					k.Remove([]netip.Prefix{key.prefix}, offer)
				} else {
					m.offers[key] = offer
					k.Add([]netip.Prefix{key.prefix}, offer)
				}
			},
			"toggle neighbour": func(t *rapid.T) {
				index := link.Draw(t, "link")
				m.down[index] = !m.down[index]
				k.SetDead(over(index)[0].Neighbor, m.down[index])
			},
			"toggle plane": func(*rapid.T) {
				if m.hasPlane = !m.hasPlane; m.hasPlane {
					k.SetPlanes([]sdk.Plane{{Name: "spare", DSCP: 7}})
				} else {
					k.SetPlanes(nil)
				}
			},
			"activate": func(t *rapid.T) {
				m.active = protocol.Draw(t, "protocol")
				k.Activate(m.active)
			},
			"flush a little": func(*rapid.T) { k.step(1) },
			"compare": func(*rapid.T) {
				for _, probe := range probes {
					k.expect(forwarding.Default, probe, m.lookup(false, netip.MustParseAddr(probe)))
					k.expect(7, probe, m.lookup(true, netip.MustParseAddr(probe)))
				}
				for id := range k.groups {
					if !slices.Contains(slices.Collect(maps.Values(k.routes)), id) {
						t.Fatalf("group %d has no route, and was not removed", id)
					}
				}
			},
		})
	})
}
