//go:build linux

package soak

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/northbound/client"
)

// twoDomains is a radio mesh and a wired core, which two pairs of borders join.
// The first router of each is its veteran.
const twoDomains = `
medium: radio
nodes: {r1: {id: 1}, r2: {id: 2}, r3: {id: 3}, w1: {id: 11}, w2: {id: 12}, w3: {id: 13}, w4: {id: 14}}
links:
  - [r1, r2]
  - [r2, r3]
  - {from: w1, to: w2, interfaces: [eth2, eth1]}
  - {from: w2, to: w3, interfaces: [eth3, eth2]}
  - {from: w3, to: w4, interfaces: [eth4, eth3]}
  - {from: w4, to: w1, interfaces: [eth1, eth4]}
  - {from: w2, to: w4, interfaces: [eth4, eth2]}
  - {from: r1, to: w1, interfaces: [border, border], addresses: [[192.0.2.1/30, "2001:db8:f1::1/64"], [192.0.2.2/30, "2001:db8:f1::2/64"]]}
  - {from: r3, to: w3, interfaces: [border, border], addresses: [[192.0.2.5/30, "2001:db8:f3::1/64"], [192.0.2.6/30, "2001:db8:f3::2/64"]]}
`

const borderPort = "border"

type network struct {
	lab     *labtest.Lab
	routers []*router
	domains []*domain
	// protocols are all that are installed.
	protocols []string
}

type domain struct {
	name, protocol string
	as             int
	flags          []string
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
	n.addDomain(t, &domain{name: "radio", protocol: "dsdv", as: 65001}, "r1", "r2", "r3")
	n.addDomain(t, &domain{name: "wired", protocol: "ptdn", as: 65002, flags: []string{"--bfd", "300ms"}}, "w1", "w2", "w3", "w4")
	for _, link := range n.lab.Links {
		if link.A.Name == borderPort {
			n.peer(link.A, link.B)
			n.peer(link.B, link.A)
		}
	}
	n.lab.Start()
	for _, r := range n.routers {
		r.Set("/wpan/config/coordinator", r.domain.routers[0].ID)
	}
	for _, plugin := range n.routers[0].Read("/routing/plugins").All("plugin") {
		if plugin.Text("state/role") == "routing" {
			n.protocols = append(n.protocols, plugin.Keys["name"])
		}
	}
	return n
}

func (n *network) addDomain(t *testing.T, d *domain, members ...string) {
	d.inventory = filepath.Join(t.TempDir(), "inventory.yaml")
	var inventory client.Inventory
	for i, member := range members {
		r := &router{Node: n.lab.Node(member), domain: d, veteran: i == 0}
		r.mirror = startMirror(t, r.Target())
		r.spare = netip.MustParsePrefix(fmt.Sprintf("198.19.%d.0/24", r.ID))
		labtest.Check(t, r.AddAddress("lo", netip.PrefixFrom(r.spare.Addr().Next(), 32)))
		r.Args = slices.Concat(r.Args, d.flags, []string{"--protocol", d.protocol})
		d.routers = append(d.routers, r)
		inventory.Nodes = append(inventory.Nodes, client.Node{Name: member, Target: r.Target()})
	}
	labtest.Check(t, inventory.Write(d.inventory))
	n.domains, n.routers = append(n.domains, d), append(n.routers, d.routers...)
}

// peer has one end of a link between the domains speak BGP to the other.
func (n *network) peer(near, far *netlab.Port) {
	routerAt := func(port *netlab.Port) *router {
		return n.routers[slices.IndexFunc(n.routers, func(r *router) bool { return r.Node.Node == port.Node })]
	}
	r := routerAt(near)
	r.Args = append(r.Args, "--bgp-as", fmt.Sprint(r.domain.as))
	for _, address := range far.Addresses {
		r.Args = append(r.Args, "--bgp-peer", fmt.Sprintf("%v,as=%d,import=all,export=all", address.Addr(), routerAt(far).domain.as))
	}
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
			if from == to {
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
func (r *router) plugins() []string {
	if r.Port(borderPort) != nil {
		return []string{r.domain.protocol, "bgp"}
	}
	return []string{r.domain.protocol}
}
