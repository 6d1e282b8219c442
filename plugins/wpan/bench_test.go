package wpan_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// geometric returns a connected random geometric graph of mean degree 8.
func geometric(b *testing.B, nodes, seed int) *topology.Topology {
	return simtest.Load(b, fmt.Sprintf("random:%d,degree=8,seed=%d", nodes, seed))
}

// BenchmarkStretch compares hello radii with routing along the tree alone.
func BenchmarkStretch(b *testing.B) {
	const graphs = 10
	for radius := 1; radius <= 3; radius++ {
		b.Run(fmt.Sprintf("radius=%d", radius), func(b *testing.B) {
			var mesh, tree, entries float64
			for seed := 1; seed <= graphs; seed++ {
				setup := options(b, mib("ttl-of-hello", radius))
				setup.UnitCosts, setup.Quiet = true, 5*time.Second
				network, survey := simtest.AllPairs(b, geometric(b, 100, seed), setup)
				mesh += survey.MeanStretch
				tree += treeStretch(b, network)
				entries += meanNeighbors(network)
			}
			b.ReportMetric(mesh/graphs, "stretch")
			b.ReportMetric(tree/graphs, "tree-stretch")
			b.ReportMetric(entries/graphs, "entries/node")
		})
	}
}

func treeStretch(b *testing.B, network *sim.Network) float64 {
	places := map[*sim.Node]place{}
	for _, node := range network.Nodes {
		found, err := placeOf(network, node)
		if err != nil {
			b.Fatal(err)
		}
		places[node] = found
	}
	var sum, pairs float64
	for pair := range network.Pairs() {
		hops := 0
		for deeper, other := pair.From, pair.To; deeper != other; hops++ {
			if places[deeper].level < places[other].level {
				deeper, other = other, deeper
			}
			deeper = places[deeper].parent
		}
		sum, pairs = sum+float64(hops)/float64(pair.Best), pairs+1
	}
	return sum / pairs
}

func meanNeighbors(network *sim.Network) float64 {
	entries := 0
	for _, node := range network.Nodes {
		for path := range node.State() {
			if strings.HasPrefix(path, "/wpan/neighbors/") && strings.HasSuffix(path, "/hops") {
				entries++
			}
		}
	}
	return float64(entries) / float64(len(network.Nodes))
}

// BenchmarkBroadcast has each of 100 nodes broadcast once while a fifth of all
// frames, acknowledgements included, are lost.
func BenchmarkBroadcast(b *testing.B) {
	const graphs = 5
	for _, reliable := range []bool{false, true} {
		b.Run(fmt.Sprintf("reliable=%t", reliable), func(b *testing.B) {
			var reached, possible, frames, broadcasts float64
			for seed := 1; seed <= graphs; seed++ {
				network, _ := simtest.AllPairs(b, geometric(b, 100, seed), options(b))
				network.Impair(sim.Impairment{Loss: 0.2})
				for _, node := range network.Nodes {
					start(b, node, service.ActionData, service.Data{Broadcast: true, Reliable: reliable})
					run(b, network, 500*time.Millisecond)
				}
				run(b, network, 15*time.Second)
				nodes := float64(len(network.Nodes))
				reached += total(network, "/wpan/counters/state/delivered")
				frames += total(network, "/wpan/frames/frame[kind=data]/state/sent")
				possible, broadcasts = possible+nodes*(nodes-1), broadcasts+nodes
			}
			b.ReportMetric(100*reached/possible, "%reached")
			b.ReportMetric(frames/broadcasts, "frames/broadcast")
		})
	}
}

// BenchmarkEnergy has each of 50 nodes send the coordinator a packet a minute,
// for ten minutes, on one channel of 250 kbit/s with collisions.
func BenchmarkEnergy(b *testing.B) {
	const graphs = 3
	modes := []struct {
		name   string
		config sim.Config
	}{
		{"awake", nil},
		{"ases", sim.Config{mib("ases-on", true), mib("wakeup-order", 8), mib("active-order", 3), mib("dest-active-order", 3), mib("max-num-ases-retries", 10)}},
		{"ses", sim.Config{mib("ses-on", true), mib("wakeup-order", 9), mib("active-order", 5), mib("sync-interval", 40), mib("max-num-ases-retries", 10)}},
	}
	for _, mode := range modes {
		b.Run(mode.name, func(b *testing.B) {
			var sum readings
			for seed := 1; seed <= graphs; seed++ {
				setup := options(b)
				setup.Radio = new(medium.LowRate)
				network, _ := simtest.AllPairs(b, geometric(b, 50, seed), setup)
				for _, node := range network.Nodes {
					if err := node.Configure(mode.config...); err != nil {
						b.Fatal(err)
					}
				}
				run(b, network, 5*time.Minute)
				sum.take(b, network, rand.New(rand.NewPCG(uint64(seed), 0)))
			}
			b.ReportMetric(100*float64(sum.delivered)/float64(sum.sent), "%delivered")
			b.ReportMetric(sum.delay.Seconds()/float64(sum.delivered), "s-delay")
			b.ReportMetric(100*sum.on.Seconds()/sum.span.Seconds(), "%on")
		})
	}
}

// readings adds up what became of the meter readings of several networks.
type readings struct {
	sent, delivered int
	delay, on, span time.Duration
}

func (r *readings) take(b *testing.B, network *sim.Network, random *rand.Rand) {
	const minutes = 10
	sink, began := network.Nodes[0], network.Now()
	listener := start(b, sink, service.ActionListen, struct{}{})
	for _, node := range network.Nodes {
		r.on -= node.RadioOn()
		for minute := 0; minute < minutes && node != sink; minute++ {
			r.sent++
			network.After(time.Duration((float64(minute)+random.Float64())*float64(time.Minute)), func() {
				stamp := service.Payload{Text: fmt.Sprintf("%032d", network.Now())}
				start(b, node, service.ActionData, service.Data{Target: service.Target{Address: new(uint16(0))}, Payload: stamp})
			})
		}
	}
	end := began + (minutes+1)*time.Minute
	for read := 0; network.RunUntil(end-network.Now(), func() bool { return read < len(listener.Results) }); read++ {
		var arrived service.Indication
		var sentAt time.Duration
		if json.Unmarshal(listener.Results[read].Output, &arrived) == nil && arrived.Kind == service.DataArrived {
			if _, err := fmt.Sscanf(arrived.Text, "%d", &sentAt); err != nil {
				b.Fatal(err)
			}
			r.delivered, r.delay = r.delivered+1, r.delay+network.Now()-sentAt
		}
	}
	for _, node := range network.Nodes {
		r.on, r.span = r.on+node.RadioOn(), r.span+network.Now()-began
	}
}
