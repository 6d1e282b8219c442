package main

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/sdktest"
)

// ring returns five converged nodes, and the link from node 1 to node 2.
func ring(t *testing.T) (*sdktest.Network, *sdktest.Link) {
	network := sdktest.New(t, Plugin)
	for id := range sdk.NodeID(5) {
		network.Add(id+1, `{"weft-trail:trail": {"config": {"interval": 100}}}`)
	}
	first := network.Link(1, 2)
	for id := range sdk.NodeID(4) {
		network.Link(id+2, (id+2)%5+1)
	}
	network.Run(time.Second)
	wantWay(t, network, 1, 2, 3)
	return network, first
}

func wantWay(t *testing.T, network *sdktest.Network, way ...sdk.NodeID) {
	t.Helper()
	if got := network.Trace(way[0], way[len(way)-1]); !slices.Equal(got, way) {
		t.Fatalf("at %v the way is %v, want %v", network.Now(), got, way)
	}
}

func TestRoutesAroundACut(t *testing.T) {
	network, link := ring(t)
	for _, fail := range []func(){link.Cut, link.Silence} {
		fail()
		network.Run(400 * time.Millisecond)
		wantWay(t, network, 1, 5, 4, 3, 2)
		link.Mend()
		network.Run(100 * time.Millisecond)
		wantWay(t, network, 1, 2)
	}
}

func TestRestartDisturbsNoPath(t *testing.T) {
	network, _ := ring(t)
	network.Node(1).Restart()
	network.Run(50 * time.Millisecond)
	network.Node(2).Restart()
	for range 1000 {
		network.Run(time.Millisecond)
		wantWay(t, network, 1, 2, 3)
	}
}

func TestDrainedNodeIsAvoidedButReachable(t *testing.T) {
	network, _ := ring(t)
	network.Node(2).Deliver(sdk.Drain{On: true})
	network.Run(50 * time.Millisecond)
	wantWay(t, network, 1, 5, 4, 3)
	wantWay(t, network, 1, 2)
}

func TestGoodbyeMovesTraffic(t *testing.T) {
	network, _ := ring(t)
	network.Node(2).Deliver(sdk.Stop{})
	network.Run(time.Millisecond)
	wantWay(t, network, 1, 5, 4, 3)
}

func TestTableIsBounded(t *testing.T) {
	node := sdktest.New(t, Plugin).Add(1, "")
	for id := range sdk.NodeID(maxDestinations + 3) {
		node.Deliver(sdk.Packet{Payload: advertisement{id + 2, []sdk.NodeID{id + 2}}.encode()})
	}
	if got := node.State()["/trail/state/refused-offers"]; got != uint64(3) {
		t.Errorf("%v offers were refused", got)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(advertisement{3, []sdk.NodeID{2, 3}}.encode())
	f.Fuzz(func(t *testing.T, packet []byte) {
		if a, err := decode(packet); err == nil && !bytes.Equal(a.encode(), packet) {
			t.Errorf("%x came back as %x", packet, a.encode())
		}
	})
}
