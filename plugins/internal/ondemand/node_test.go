package ondemand_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/sdktest"
)

// ringOfFour is in the test kit, which checks that a protocol is deterministic
// and that its state fits its module.
func ringOfFour(tb testing.TB, plugin sdk.Plugin) *sdktest.Network {
	network := sdktest.New(tb, plugin)
	for id := range sdk.NodeID(4) {
		network.Add(id+1, "")
	}
	for id := range sdk.NodeID(4) {
		network.Link(id+1, (id+1)%4+1)
	}
	network.Run(2 * time.Second)
	return network
}

func counter(node *sdktest.Node, options sim.Options, name string) uint64 {
	count, _ := node.State()["/"+options.Plugin.Name+"/state/counters/"+name].(uint64)
	return count
}

func TestSearchInTheKit(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		network := ringOfFour(t, options.Plugin)
		network.Node(1).Deliver(sdk.PathNeeded{Node: 3})
		network.Run(2 * time.Second)
		if way := network.Trace(1, 3); len(way) != 3 {
			t.Errorf("the way is %v", way)
		}
	})
}

func TestRequestsKeepToTheirRate(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		network := ringOfFour(t, options.Plugin)
		source := network.Node(1)
		for absent := range sdk.NodeID(50) {
			source.Deliver(sdk.PathNeeded{Node: 100 + absent})
		}
		network.Run(1900 * time.Millisecond)
		if sent := counter(source, options, "requests-sent"); sent == 0 || sent > 20 {
			t.Errorf("%d requests were sent in under two seconds", sent)
		}
	})
}

func TestMalformedPacketsAndSurplusNeighborsAreCounted(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		node := sdktest.New(t, options.Plugin).Add(1, "")
		from := sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::1:0")}
		for range ondemand.MaxNeighbors + 3 {
			from.Addr = from.Addr.Next()
			node.Deliver(sdk.Packet{From: from, Payload: []byte{0xff}})
		}
		malformed, refused := counter(node, options, "malformed"), counter(node, options, "neighbors-refused")
		if malformed != ondemand.MaxNeighbors || refused != 3 {
			t.Errorf("%d packets were malformed, and %d refused", malformed, refused)
		}
	})
}

func TestBadConfigurationIsNamed(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		config := strings.ReplaceAll(`{"weft-NAME:NAME": {"config": {"active-route-timeout": 5}}}`, "NAME", options.Plugin.Name)
		if err := options.Plugin.Validate([]byte(config)); err == nil || !strings.Contains(err.Error(), "active-route-timeout") {
			t.Errorf("the error is %v", err)
		}
	})
}

// FuzzPackets gives each protocol a packet on top of real traffic, which also
// supplies the seeds.
func FuzzPackets(f *testing.F) {
	ring := func(tb testing.TB, index uint8) *sdktest.Network {
		network := ringOfFour(tb, protocols[int(index)%len(protocols)].options.Plugin)
		network.Node(1).Deliver(sdk.PathNeeded{Node: 3})
		network.Run(time.Second)
		return network
	}
	for index := range uint8(len(protocols)) {
		for _, step := range ring(f, index).Node(2).History {
			if packet, ok := step.Event.(sdk.Packet); ok && !packet.Multicast {
				f.Add(index, slices.Clone(packet.Payload))
			}
		}
	}
	f.Fuzz(func(t *testing.T, index uint8, payload []byte) {
		network := ring(t, index)
		network.Node(2).Deliver(sdk.Packet{From: sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::99")}, Payload: payload})
		network.Run(time.Second)
	})
}
