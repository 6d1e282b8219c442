package ondemand_test

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/testenv"
)

// BenchmarkAllPairs simulates the discovery of every pair of 197 nodes.
func BenchmarkAllPairs(b *testing.B) {
	network := simtest.Load(b, testenv.Data(b, "zoo", "Cogentco.graphml"))
	for _, protocol := range protocols {
		b.Run(protocol.name, func(b *testing.B) {
			for b.Loop() {
				simtest.AllPairs(b, network, protocol.options)
			}
		})
	}
}
