//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/lab/labtest"
	"github.com/weftnos/weft/lab/netlab"
)

// ptdnCuts is how many links a loss benchmark fails, one after the other.
const ptdnCuts = 5

func onAbileneAndRing(b *testing.B, run func(b *testing.B, source string)) {
	b.Run("Abilene", func(b *testing.B) { run(b, testenv.Data(b, "zoo", "Abilene.graphml")) })
	b.Run("ring8", func(b *testing.B) { run(b, "ring:8") })
}

func BenchmarkPTDNCarrierCut(b *testing.B) {
	for _, prefixes := range []int{1, 100_000} {
		b.Run(fmt.Sprint("prefixes=", prefixes), func(b *testing.B) {
			onAbileneAndRing(b, func(b *testing.B, source string) {
				measurePTDNLoss(b, startPTDN(b, source), prefixes, labtest.Carrier)
			})
		})
	}
}

func BenchmarkPTDNSilentCut(b *testing.B) {
	onAbileneAndRing(b, func(b *testing.B, source string) {
		measurePTDNLoss(b, startPTDN(b, source, "--bfd", "10ms"), 1, labtest.Silent)
	})
}

func measurePTDNLoss(b *testing.B, lab *labtest.Lab, prefixes int, how netlab.Cut) {
	routers := lab.Routers()
	far := routers[len(routers)-1]
	addr := putPrefixesBehind(b, lab, far, prefixes)
	var lost []int
	for b.Loop() {
		for i := range ptdnCuts {
			lost = append(lost, loseLinkTowards(b, lab, routers[i*(len(routers)-1)/ptdnCuts], far, addr, how))
		}
	}
	b.Logf("lost in each cut: %v", lost)
	slices.Sort(lost)
	b.ReportMetric(float64(lost[len(lost)/2]), "lost-median")
	b.ReportMetric(float64(lost[len(lost)-1]), "lost-worst")
}

// putPrefixesBehind returns an address in the last of them, once every router
// has installed them all.
func putPrefixesBehind(b *testing.B, lab *labtest.Lab, node *labtest.Node, count int) netip.Addr {
	prefixes := make([]string, count)
	var addr netip.Addr
	for i := range prefixes {
		addr = netip.AddrFrom4([4]byte{100, byte(64 + i>>12), byte(i >> 4), byte(i<<4 | 1)})
		prefixes[i] = netip.PrefixFrom(addr, 28).Masked().String()
	}
	labtest.Check(b, node.AddAddress("lo", netip.PrefixFrom(addr, 32)))
	node.Set("/routing/config/prefixes", prefixes)
	for _, router := range lab.Routers() {
		if router.Name == node.Name {
			continue
		}
		labtest.Await(b, "all prefixes at node "+router.Name, func() bool {
			return router.Read("/routing/state/counters").Uint("prefixes") >= uint64(count+2*(len(lab.Routers())-1))
		})
		router.AwaitLeaf("/routing/routes/route[prefix="+prefixes[count-1]+"]/state/installed", "true")
	}
	return addr
}

// loseLinkTowards fails and mends a router's first link towards an address, and
// returns the worst loss of three streams: to that address, and each way between
// the link's ends. They run through repair, reconvergence and the link's return.
func loseLinkTowards(b *testing.B, lab *labtest.Lab, near, far *labtest.Node, addr netip.Addr, how netlab.Cut) int {
	digest := awaitPTDNProtection(b, lab)
	port := near.Port(near.Egress(addr))
	link := lab.Links[slices.IndexFunc(lab.Links, func(l *netlab.Link) bool { return l.A == port || l.B == port })]
	other := link.Other(port).Node.Name
	if how == labtest.Silent {
		for _, end := range []*netlab.Port{link.A, link.B} {
			labtest.Await(b, "BFD on the link", func() bool {
				return lab.Node(end.Node.Name).Read("/bfd/interfaces/interface[id="+end.Name+"]").Text("peers/peer/state/session-state") == "UP"
			})
		}
	}
	probes := []*labtest.Probe{
		lab.Probe(near.Name, far.Name, labtest.ProbeOptions{Addr: addr}),
		lab.Probe(near.Name, other, labtest.ProbeOptions{}),
		lab.Probe(other, near.Name, labtest.ProbeOptions{}),
	}
	probes[0].Await(200)
	lab.Cut(near.Name, other, how)
	probes[0].Await(300)
	digest = awaitPTDNRollout(b, lab, digest)
	lab.Mend(near.Name, other)
	labtest.Await(b, "the link's return", func() bool { return near.Egress(addr) == port.Name })
	awaitPTDNRollout(b, lab, digest)
	probes[0].Await(200)
	worst := 0
	for _, probe := range probes {
		worst = max(worst, probe.Stop().Lost)
	}
	return worst
}

// BenchmarkPTDNStartAndIdle counts whole Ethernet frames that a router sends,
// the kernel's own among them.
func BenchmarkPTDNStartAndIdle(b *testing.B) {
	const settling, window = 20 * time.Second, 30 * time.Second
	abilene := labtest.Load(b, testenv.Data(b, "zoo", "Abilene.graphml"))
	for b.Loop() {
		lab := labtest.New(b, abilene, labtest.Options{Protocol: "ptdn"})
		began := time.Now()
		lab.Start()
		lab.AwaitAllPairs()
		b.ReportMetric(time.Since(began).Seconds(), "s-to-all-pairs")
		time.Sleep(settling)
		before := bytesSentBy(b, lab)
		time.Sleep(window)
		b.ReportMetric(float64(bytesSentBy(b, lab)-before)/window.Seconds()/float64(len(lab.Nodes)), "idle-B/s/node")
		lab.Close()
	}
}

func bytesSentBy(b *testing.B, lab *labtest.Lab) (total uint64) {
	for _, router := range lab.Routers() {
		for _, port := range router.Ports {
			device, err := router.Netlink().LinkByName(port.Name)
			labtest.Check(b, err)
			total += device.Attrs().Statistics.TxBytes
		}
	}
	return total
}
