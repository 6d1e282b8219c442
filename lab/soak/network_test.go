//go:build linux

package soak

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/weftnos/weft/lab/labtest"
	"github.com/weftnos/weft/lab/netlab"
	"github.com/weftnos/weft/northbound/client"
)

// twoDomains is a radio mesh and a wired core, which two pairs of borders join.
// The first router of each is its veteran.
const twoDomains = `
medium: radio
nodes:
  r1: {id: 1, flags: --protocol dsdv}
  r2: {id: 2, flags: --protocol dsdv}
  r3: {id: 3, flags: --protocol dsdv}
  w1: {id: 11, flags: --protocol ptdn --bfd 300ms}
  w2: {id: 12, flags: --protocol ptdn --bfd 300ms}
  w3: {id: 13, flags: --protocol ptdn --bfd 300ms}
  w4: {id: 14, flags: --protocol ptdn --bfd 300ms}
links:
  - [r1, r2]
  - [r2, r3]
  - {from: w1, to: w2, interfaces: [eth2, eth1]}
  - {from: w2, to: w3, interfaces: [eth3, eth2]}
  - {from: w3, to: w4, interfaces: [eth4, eth3]}
  - {from: w4, to: w1, interfaces: [eth1, eth4]}
  - {from: w2, to: w4, interfaces: [eth4, eth2]}
`

type network struct {
	lab     *labtest.Lab
	routers []*router
	domains []*domain
	// protocols are all that are installed.
	protocols []string
}

type domain struct {
	name, protocol string
	routers        []*router
	inventory      string
	// swapping yields the outcome of the swap under way, if there is one.
	swapping chan error
}

type router struct {
	*labtest.Node
	domain *domain
	mirror *mirror
	// A veteran's processes are never ended, so that a leak has time to show.
	veteran bool
	// spare is a prefix that the router announces or not, as announcing says.
	spare      netip.Prefix
	announcing bool
	// logRead is how much of the log has been checked.
	logRead int
}

func startNetwork(t *testing.T) *network {
	layout := labtest.Load(t, twoDomains)
	for i, node := range layout.Nodes {
		layout.Nodes[i].Prefixes = []netip.Prefix{
			netip.MustParsePrefix(fmt.Sprintf("198.18.%d.0/24", node.ID)), netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::/48", node.ID)),
		}
	}
	n := &network{lab: labtest.New(t, layout, labtest.Options{Dir: os.Getenv("WEFT_SOAK_DIR")})}
	n.lab.Start()
	n.addDomain(t, "radio", "r1", "r2", "r3")
	n.addDomain(t, "wired", "w1", "w2", "w3", "w4")
	for _, plugin := range n.routers[0].Read("/routing/plugins").All("plugin") {
		if plugin.Text("state/role") == "routing" {
			n.protocols = append(n.protocols, plugin.Keys["name"])
		}
	}
	return n
}

func (n *network) addDomain(t *testing.T, name string, members ...string) {
	d := &domain{name: name, inventory: filepath.Join(t.TempDir(), "inventory.yaml")}
	var inventory client.Inventory
	for i, member := range members {
		r := &router{Node: n.lab.Node(member), domain: d, veteran: i == 0}
		r.mirror = startMirror(t, r.Target())
		r.spare = netip.MustParsePrefix(fmt.Sprintf("198.19.%d.0/24", r.ID))
		labtest.Check(t, r.AddAddress("lo", netip.PrefixFrom(r.spare.Addr().Next(), 32)))
		d.protocol = r.Get("/routing/config/protocol")
		r.Set("/wpan/config/coordinator", n.lab.Node(members[0]).ID)
		// A restart is to find its configuration in the state directory, as Sets left it.
		r.Args = []string{"--state-dir", r.StateDir(), "--gnmi", r.Target()}
		d.routers = append(d.routers, r)
		inventory.Nodes = append(inventory.Nodes, client.Node{Name: member, Target: r.Target()})
	}
	labtest.Check(t, inventory.Write(d.inventory))
	n.domains, n.routers = append(n.domains, d), append(n.routers, d.routers...)
}

// mortals are the routers whose processes may be ended.
func (n *network) mortals() []*router {
	return slices.DeleteFunc(slices.Clone(n.routers), func(r *router) bool { return r.veteran })
}

func (n *network) wires() []*netlab.Link {
	return slices.DeleteFunc(slices.Clone(n.lab.Links), func(link *netlab.Link) bool { return link.Radio })
}

// pairs is all the traffic that must pass. Only prefixes cross a border.
func (n *network) pairs() (pairs []netlab.Pair) {
	for _, from := range n.routers {
		for _, to := range n.routers {
			if from == to || from.domain != to.domain {
				continue
			}
			addresses := to.PrefixAddresses()
			if to.announcing {
				addresses = append(addresses, to.spare.Addr().Next())
			}
			if from.domain == to.domain {
				addresses = append(addresses, to.IPv4(), to.IPv6())
			}
			for _, addr := range addresses {
				pairs = append(pairs, netlab.Pair{From: from.Node.Node, To: to.Node.Node, Addr: addr})
			}
		}
	}
	return pairs
}

// plugins names those that the router should be running.
func (r *router) plugins() []string { return []string{r.domain.protocol} }
