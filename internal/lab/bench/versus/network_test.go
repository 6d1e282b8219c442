//go:build linux

package versus

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/peers"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// network is a lab in which every node runs one contender.
type network struct {
	*labtest.Lab
	contender
	tb  testing.TB
	bfd time.Duration
}

// zoo loads a backbone with equal costs, and one link wherever it has several.
func zoo(tb testing.TB, name string) *topology.Topology {
	graph := labtest.Load(tb, testenv.Data(tb, "zoo", name+".graphml"))
	neighbors := graph.Neighbors()
	graph.Links = nil
	for a := range neighbors {
		for _, b := range neighbors[a] {
			if a < b {
				graph.Links = append(graph.Links, topology.NewLink(a, b))
			}
		}
	}
	return graph
}

// build makes the namespaces, and starts nothing.
func build(tb testing.TB, graph *topology.Topology, c contender, bfd time.Duration) *network {
	options := labtest.Options{Protocol: c.name, Daemon: c.daemon}
	if bfd > 0 {
		options.Flags = []string{"--bfd", bfd.String()}
	}
	n := &network{Lab: labtest.New(tb, graph, options), contender: c, tb: tb, bfd: bfd}
	if !c.isWeft() {
		n.address()
	}
	return n
}

// address does what weftd does for itself, and numbers the links as well.
func (n *network) address() {
	for _, node := range n.Routers() {
		labtest.Check(n.tb, node.AddAddress("lo", netip.PrefixFrom(node.IPv4(), 32)))
		node.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0) })
	}
	for i, link := range n.Links {
		for end, port := range []*netlab.Port{link.A, link.B} {
			address := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 8), byte(i), byte(1 + end)}), 30)
			port.Addresses = []netip.Prefix{address}
			labtest.Check(n.tb, port.Node.AddAddress(port.Name, address))
		}
	}
}

// start returns the time from the first daemon's start until IPv4 passes
// between all pairs.
func (n *network) start() time.Duration {
	pairs := slices.DeleteFunc(n.AllPairs(), func(pair netlab.Pair) bool { return pair.Addr.Is6() })
	began := time.Now()
	if n.isWeft() {
		n.Start()
	} else {
		peers.StartAll(n.tb, n.Routers(), func(node *labtest.Node) peers.Suite { return n.suite(node, n.bfd) })
	}
	labtest.Check(n.tb, netlab.AwaitPairs(labtest.Context(n.tb), pairs))
	return time.Since(began)
}

// report prints a line of Go's benchmark format at once. Unlike ReportMetric,
// that keeps what was measured before a failure.
func report(b *testing.B, value float64, unit string) {
	fmt.Printf("%s 1 %g %s\n", b.Name(), value, unit)
}

func median[T int | float64](values []T) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return float64(sorted[(len(sorted)-1)/2]+sorted[len(sorted)/2]) / 2
}

// A peer's settings that no longer parse would otherwise show only in a long run.
func TestEveryPeerRoutesWithItsSettings(t *testing.T) {
	for _, c := range slices.DeleteFunc(slices.Clone(contenders), contender.isWeft) {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			build(t, topology.Line(3), c, time.Second).start()
		})
	}
}
