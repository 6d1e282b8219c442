//go:build linux

package versus

import (
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
)

const (
	// bfdStart is ample for sessions to come up, at their first rate of a packet a second.
	bfdStart = 3 * time.Second
	// afterwards is how many probes must arrive before a change counts as over.
	// They outlast the reconvergence that follows a local repair.
	afterwards = 700
)

// fault is a way for some links to fail, and the traffic that crosses them.
type fault struct {
	links   []*netlab.Link
	how     netlab.Cut
	streams []stream
}

type stream struct {
	// from is the port by which the stream leaves an intact network.
	from *netlab.Port
	to   *netlab.Node
	addr netip.Addr
}

func bothWays(a, b *netlab.Port) []stream {
	return []stream{{a, b.Node, b.Node.IPv4()}, {b, a.Node, a.Node.IPv4()}}
}

// spread picks evenly from a list, so that all contenders get the same faults.
func spread[T any](all []T, count int) []T {
	picked := make([]T, count)
	for i := range picked {
		picked[i] = all[(2*i+1)*len(all)/(2*count)]
	}
	return picked
}

func (n *network) carrierCuts(count int) []fault { return n.cuts(count, labtest.Carrier) }

func (n *network) silentCuts(count int) []fault { return n.cuts(count, labtest.Silent) }

func (n *network) cuts(count int, how netlab.Cut) []fault {
	var faults []fault
	for _, link := range n.Links {
		f := fault{[]*netlab.Link{link}, how, bothWays(link.A, link.B)}
		if n.survives(f) {
			faults = append(faults, f)
		}
	}
	return spread(faults, count)
}

// nodeFailures take the carrier from all links of a node, as a power cut does.
// Traffic runs between two neighbours whose only shortest path crosses it.
func (n *network) nodeFailures(count int) []fault {
	var faults []fault
	neighbors := n.Topology.Neighbors()
	for i, node := range n.Nodes {
		a, b := neighbors[i][0], neighbors[i][len(neighbors[i])-1]
		rival := func(via int) bool { return via == b || via != i && slices.Contains(neighbors[b], via) }
		if a == b || slices.ContainsFunc(neighbors[a], rival) {
			continue
		}
		f := fault{how: labtest.Carrier, streams: bothWays(n.Port(n.Nodes[a].Name, node.Name), n.Port(n.Nodes[b].Name, node.Name))}
		for _, port := range node.Ports {
			f.links = append(f.links, n.linkAt(port))
		}
		if n.survives(f) {
			faults = append(faults, f)
		}
	}
	return spread(faults, count)
}

func (n *network) linkAt(port *netlab.Port) *netlab.Link {
	return n.Links[slices.IndexFunc(n.Links, func(link *netlab.Link) bool { return link.A == port || link.B == port })]
}

// survives reports whether a fault leaves a way for its traffic.
func (n *network) survives(f fault) bool {
	rest := *n.Topology
	rest.Links = nil
	for i, link := range n.Links {
		if !slices.Contains(f.links, link) {
			rest.Links = append(rest.Links, n.Topology.Links[i])
		}
	}
	components, s := rest.Components(), f.streams[0]
	return components[slices.Index(n.Nodes, s.from.Node)] == components[slices.Index(n.Nodes, s.to)]
}

// cutsBeforePrefixes puts prefixes behind Weft's last node, and once every
// router has installed them, returns cuts of other nodes' first links to them.
func (n *network) cutsBeforePrefixes(count, size int) []fault {
	prefixes := make([]string, size)
	var addr netip.Addr
	for i := range prefixes {
		addr = netip.AddrFrom4([4]byte{100, byte(64 + i>>12), byte(i >> 4), byte(i<<4 | 1)})
		prefixes[i] = netip.PrefixFrom(addr, 28).Masked().String()
	}
	routers := n.Routers()
	others, far := routers[:len(routers)-1], routers[len(routers)-1]
	labtest.Check(n.tb, far.AddAddress("lo", netip.PrefixFrom(addr, 32)))
	far.Set("/routing/config/prefixes", prefixes)
	for _, router := range others {
		labtest.Await(n.tb, "all prefixes at node "+router.Name, func() bool {
			return router.Read("/routing/state/counters").Uint("prefixes") >= uint64(size+2*len(others))
		})
		router.AwaitLeaf("/routing/routes/route[prefix="+prefixes[size-1]+"]/state/installed", "true")
	}
	time.Sleep(n.rest)
	var faults []fault
	for _, router := range spread(others, count) {
		port := router.Port(router.Egress(addr))
		faults = append(faults, fault{[]*netlab.Link{n.linkAt(port)}, labtest.Carrier, []stream{{port, far.Node, addr}}})
	}
	return faults
}

// fail returns the loss of the stream that a fault hurts most.
func (n *network) fail(f fault) int {
	n.awaitUse(f)
	return n.lossDuring(f.streams, func() { n.setLinks(f.links, f.how) })
}

// failInTurn returns the loss of each fault, in a network that has recovered
// from the one before.
func (n *network) failInTurn(faults []fault) (lost []int) {
	for i, f := range faults {
		if i > 0 {
			n.mend(faults[i-1])
			time.Sleep(n.rest)
		}
		lost = append(lost, n.fail(f))
	}
	n.tb.Logf("lost on each fault: %v", lost)
	return lost
}

// failAndReturn also gives the loss of each return to service.
func (n *network) failAndReturn(faults []fault) (lost, lostOnReturn []int) {
	for i, f := range faults {
		if i > 0 {
			time.Sleep(n.rest)
		}
		lost = append(lost, n.fail(f))
		lostOnReturn = append(lostOnReturn, n.lossDuring(f.streams, func() { n.mend(f) }))
	}
	n.tb.Logf("lost on each fault: %v, and on each return: %v", lost, lostOnReturn)
	return lost, lostOnReturn
}

func (n *network) mend(f fault) {
	n.setLinks(f.links, netlab.Intact)
	n.awaitUse(f)
}

func (n *network) setLinks(links []*netlab.Link, how netlab.Cut) {
	for _, link := range links {
		labtest.Check(n.tb, n.CutLink(link, how))
	}
}

// awaitUse waits until a fault's links carry its streams.
func (n *network) awaitUse(f fault) {
	for _, s := range f.streams {
		labtest.Await(n.tb, "node "+s.from.Node.Name+" to use "+s.from.Name, func() bool {
			return n.Node(s.from.Node.Name).Egress(s.addr) == s.from.Name
		})
	}
}

func (n *network) lossDuring(streams []stream, change func()) (worst int) {
	var probes []*labtest.Probe
	for _, s := range streams {
		probes = append(probes, n.Probe(s.from.Node.Name, s.to.Name, labtest.ProbeOptions{Addr: s.addr}))
	}
	awaitAll := func(count int) {
		for _, probe := range probes {
			probe.Await(count / len(probes))
		}
	}
	awaitAll(afterwards / 10)
	change()
	// The first wait is for all streams to recover, and the second to see them last.
	awaitAll(len(probes))
	awaitAll(afterwards)
	for _, probe := range probes {
		worst = max(worst, probe.Stop().Lost)
	}
	return worst
}
