//go:build linux

package versus

import (
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/topology"
)

// BenchmarkThroughput sends TCP through one node of a ring, by turns over
// static routes and over Weft's, and gives each one's median.
func BenchmarkThroughput(b *testing.B) {
	const rounds, size = 31, 16 << 20
	networks := []*network{staticRing(b)}
	for _, c := range []contender{ptdn, dsdv} {
		n := build(b, topology.Ring(5), c, 0)
		n.start()
		networks = append(networks, n)
	}
	for _, n := range networks {
		// Segments of 64 KiB would hide the cost of each packet's lookup.
		n.Node("1").Run("ip", "link", "set", n.Port("1", "2").Name, "gso_max_segs", "1")
	}
	time.Sleep(ptdn.rest)
	rates := make([][]float64, len(networks))
	for b.Loop() {
		for range rounds {
			for i, n := range networks {
				rates[i] = append(rates[i], n.Transfer("1", "3", n.Node("3").IPv4(), size))
			}
		}
	}
	for i, n := range networks {
		report(b, median(rates[i])/1e6, n.name+"-Mbit/s")
	}
}

// staticRing has routes between nodes 1 and 3, and no daemon.
func staticRing(b *testing.B) *network {
	n := &network{Lab: labtest.New(b, topology.Ring(5), labtest.Options{}), contender: contender{name: "static"}, tb: b}
	n.address()
	for _, hop := range [][3]string{{"1", "2", "3"}, {"2", "3", "3"}, {"3", "2", "1"}, {"2", "1", "1"}} {
		at, via, to := n.Node(hop[0]), hop[1], n.Node(hop[2])
		labtest.Check(b, at.Netlink().RouteAdd(&netlink.Route{
			Dst: netlink.NewIPNet(to.IPv4().AsSlice()), Src: at.IPv4().AsSlice(), Gw: n.Port(via, at.Name).Addresses[0].Addr().AsSlice(),
		}))
	}
	return n
}
