//go:build linux

package versus

import (
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/topology"
)

const (
	linksCut, nodesFailed = 5, 3

	smallBFD = 50 * time.Millisecond
	// largeBFD is what two cores can keep up for a large network while it converges.
	largeBFD = 300 * time.Millisecond
)

func forEach(b *testing.B, all []contender, trial func(*testing.B, contender)) {
	for _, c := range all {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				trial(b, c)
			}
		})
	}
}

func BenchmarkStart(b *testing.B) {
	const runs = 3
	forEach(b, contenders, func(b *testing.B, c contender) {
		var seconds []float64
		for range runs {
			n := build(b, zoo(b, "Abilene"), c, smallBFD)
			seconds = append(seconds, n.start().Seconds())
			n.Close()
		}
		report(b, median(seconds), "s-start")
	})
}

func BenchmarkIdleWithBFD(b *testing.B) { benchmarkIdle(b, smallBFD) }

func BenchmarkIdle(b *testing.B) { benchmarkIdle(b, 0) }

func benchmarkIdle(b *testing.B, bfd time.Duration) {
	forEach(b, contenders, func(b *testing.B, c contender) {
		n := build(b, zoo(b, "Abilene"), c, bfd)
		n.start()
		n.reportIdle(b, 20*time.Second, 24*time.Second)
	})
}

// settled returns Abilene with BFD up, and with no hold-down left from its start.
func settled(b *testing.B, c contender) *network {
	n := build(b, zoo(b, "Abilene"), c, smallBFD)
	n.start()
	time.Sleep(max(bfdStart, c.rest))
	return n
}

func BenchmarkCarrierCut(b *testing.B) {
	forEach(b, contenders, func(b *testing.B, c contender) {
		n := settled(b, c)
		lost, lostOnReturn := n.failAndReturn(n.carrierCuts(linksCut))
		report(b, median(lost), "lost")
		report(b, median(lostOnReturn), "lost-return")
		if c.isWeft() {
			n.reportTelemetry(b)
		}
	})
}

func BenchmarkSilentCut(b *testing.B) {
	forEach(b, contenders, func(b *testing.B, c contender) {
		n := settled(b, c)
		report(b, median(n.failInTurn(n.silentCuts(linksCut))), "lost")
	})
}

func BenchmarkNodeFailure(b *testing.B) {
	forEach(b, contenders, func(b *testing.B, c contender) {
		n := settled(b, c)
		report(b, median(n.failInTurn(n.nodeFailures(nodesFailed))), "lost")
	})
}

// BenchmarkLarge puts one network of 110 nodes through every trial, since to
// build it takes long. Its faults accumulate.
func BenchmarkLarge(b *testing.B) {
	forEach(b, contenders, func(b *testing.B, c contender) {
		if c.isWeft() {
			c.daemon = labtest.InstallAlone(b, c.name)
		} else if c.name == calmISIS.name {
			c = calmISIS
		}
		n := build(b, zoo(b, "Interoute"), c, largeBFD)
		report(b, n.start().Seconds(), "s-start")
		idle := n.reportIdle(b, 10*time.Second, 6*time.Second)
		report(b, float64(n.fail(n.carrierCuts(2)[0])), "lost-carrier")
		n.awaitCalm(idle)
		report(b, float64(n.fail(n.silentCuts(2)[1])), "lost-silent")
		n.awaitCalm(idle)
		report(b, float64(n.fail(n.nodeFailures(3)[2])), "lost-node")
		if c.isWeft() {
			n.awaitCalm(idle)
			n.reportTelemetry(b)
		}
	})
}

// BenchmarkRepair counts PTDN's loss from a cut until the link is in use again:
// with many prefixes to repair, with fast BFD, and on a ring, where no
// neighbour is a loop-free alternative.
func BenchmarkRepair(b *testing.B) {
	const cuts, prefixes, fastBFD = 3, 100_000, 10 * time.Millisecond
	total := func(lost, lostOnReturn []int) float64 {
		for i := range lost {
			lost[i] += lostOnReturn[i]
		}
		return median(lost)
	}
	for _, name := range []string{"Abilene", "ring"} {
		b.Run(name, func(b *testing.B) {
			graph := topology.Ring(8)
			if name != "ring" {
				graph = zoo(b, name)
			}
			for b.Loop() {
				n := build(b, graph, ptdn, fastBFD)
				n.start()
				time.Sleep(bfdStart)
				report(b, total(n.failAndReturn(n.silentCuts(cuts))), "lost-silent")
				n.Close()

				n = build(b, graph, ptdn, 0)
				n.start()
				time.Sleep(n.rest)
				report(b, total(n.failAndReturn(n.carrierCuts(cuts))), "lost-carrier")
				report(b, total(n.failAndReturn(n.cutsBeforePrefixes(cuts, prefixes))), "lost-prefixes")
				n.Close()
			}
		})
	}
}
