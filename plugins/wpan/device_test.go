package wpan_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

func TestDefaultsOfTable42(t *testing.T) {
	published := map[string]any{
		"0xa1": 0, "0xa2": 0, "0xa3": 1, "0xa4": 0, "0xa5": 0xffff, "0xa6": "map[]", "0xa7": "END_DEVICE",
		"0xa9": 0xffff, "0xaa": "map[]", "0xab": "map[]", "0xac": false, "0xad": false, "0xaf": 0x10,
		"0xb0": 0xff, "0xb1": 0xffff, "0xb2": 7, "0xb6": false, "0xb7": false, "0xb8": 15, "0xb9": 15,
		"0xba": 0, "0xbb": 30, "0xbc": 15, "0xbd": 15, "0xbe": 2, "0xbf": false, "0xc0": false, "0xc1": 0x0a,
		"0xc2": 3, "0xc3": 50, "0xc4": 0, "0xc5": 0, "0xc6": 0, "": false, "0xc7": 3, "0xc8": 0xffff,
	}
	network := simtest.New(t, topology.Line(1), options(t, sim.Setting{Path: "/wpan/config/auto-start", Value: false}))
	run(t, network, time.Second)
	for _, attribute := range model.Attributes {
		var confirm service.AttributeConfirm
		call := start(t, network.Nodes[0], service.ActionGet, service.Attribute{Name: attribute.Name})
		if err := json.Unmarshal(call.Results[0].Output, &confirm); err != nil || confirm.Value == nil {
			t.Errorf("%s: %+v, %v", attribute.Name, confirm, err)
		}
		if want, fixed := published[attribute.ID]; fixed && fmt.Sprint(confirm.Value) != fmt.Sprint(want) {
			t.Errorf("%s is %v, want %v", attribute.Name, confirm.Value, want)
		}
		if !strings.Contains(model.Source, attribute.Name) {
			t.Errorf("the module does not describe %s", attribute.Name)
		}
	}
}

func meshFrame(packet sim.Packet) (wire.Frame, bool) {
	outer, err := mac.Decode(packet.Payload)
	if err != nil || packet.Protocol != "wpan" || outer.Type != mac.Data {
		return wire.Frame{}, false
	}
	frame, err := wire.Decode(outer.Payload)
	return frame, err == nil
}

func sent(network *sim.Network, kind string) float64 {
	return total(network, "/wpan/frames/frame[kind="+kind+"]/state/sent")
}

// Node 5 misses the news that the link from 6 to 7 is gone, and goes on sending
// down through 6. Its next frame exposes that, and new hellos mend its matrix.
func TestMismatchRepair(t *testing.T) {
	graph := topology.Ring(11)
	slow := sim.Setting{Path: "/wpan/config/hello-interval", Value: 600_000}
	network, _ := simtest.AllPairs(t, graph, options(t, mib("ttl-of-hello", 2), slow))
	from, to, deaf := network.Node("5"), network.Node("7"), true
	network.Drop(func(packet sim.Packet) bool {
		frame, ok := meshFrame(packet)
		return deaf && ok && packet.To == from && wire.KindOf(frame.Body).String() == "hello"
	})
	network.Link("6", "7").Cut()
	run(t, network, 5*time.Second)
	deaf = false
	if path := network.Trace(from, to); path.Delivered() {
		t.Fatalf("node 5 is not misled: %s", path)
	}

	data := service.Data{Target: service.Target{Node: new(uint32(7))}}
	start(t, from, service.ActionData, data)
	run(t, network, time.Second)
	if sent(network, "link-state") != 1 || sent(network, "link-state-mismatch") == 0 {
		t.Errorf("%v link state and %v mismatch frames", sent(network, "link-state"), sent(network, "link-state-mismatch"))
	}
	start(t, from, service.ActionData, data)
	run(t, network, time.Second)
	if delivered := total(network, "/wpan/counters/state/delivered"); delivered != 1 {
		t.Errorf("%v frames delivered, want the second", delivered)
	}
	if err := network.Snapshot().Err(); err != nil {
		t.Error(err)
	}
}

// A hub's hello takes several frames, and its children overflow its locator.
func TestHubFramesStayWithin127Octets(t *testing.T) {
	star := topology.Line(70)
	for i := range star.Links {
		star.Links[i] = topology.NewLink(0, i+1)
	}
	setup := options(t)
	setup.Quiet = 3 * time.Second
	network, longest := simtest.New(t, star, setup), 0
	network.Tap(func(packet sim.Packet) {
		if packet.Protocol == "wpan" {
			longest = max(longest, len(packet.Payload))
		}
	})
	simtest.Converge(t, network)
	if longest > mac.MaxFrame || sent(network, "probe") != 0 {
		t.Errorf("a frame of %d octets, and %v probes", longest, sent(network, "probe"))
	}
}

func TestMalformedFramesAreCounted(t *testing.T) {
	network, _ := simtest.AllPairs(t, topology.Line(2), options(t))
	cut := mac.Frame{Type: mac.Data, PAN: 1, From: wire.ExtendedOf(1), Payload: []byte{0xf1, 0, 0xff, 0xff, 0, 0, 3, 1}}
	for _, payload := range [][]byte{{1}, make([]byte, 200), cut.Encode()} {
		network.Node("1").Inject(payload)
	}
	simtest.Converge(t, network)
	if got := network.Node("2").State()["/wpan/counters/state/malformed"]; got != uint64(3) {
		t.Errorf("counted %v", got)
	}
}

func TestSameSeedSameRun(t *testing.T) {
	var runs [2][]sdk.Effect
	for i := range runs {
		network := simtest.New(t, simtest.Load(t, "random:15,degree=5,radio"), options(t, mib("ttl-of-hello", 2)))
		network.Observe(func(handled sim.Handled) { runs[i] = append(runs[i], handled.Effects...) })
		run(t, network, 5*time.Second)
		network.Nodes[3].Crash()
		run(t, network, 15*time.Second)
	}
	if !reflect.DeepEqual(runs[0], runs[1]) {
		t.Errorf("the runs differ, with %d and %d effects", len(runs[0]), len(runs[1]))
	}
}

// FuzzReceive hands a device in a working network a mesh frame from its parent
// and from its child.
func FuzzReceive(f *testing.F) {
	for kind := range byte(wire.Kinds) {
		f.Add(append([]byte{0xf1, 0, 1, 0, 0, 0, kind}, strings.Repeat("\x01", 40)...))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		network := simtest.New(t, topology.Line(3), options(t, mib("ses-expected", true)))
		run(t, network, 2*time.Second)
		for _, name := range []string{"1", "3"} {
			sender := network.Node(name)
			frame := mac.Frame{Type: mac.Data, PAN: 1, From: wire.ExtendedOf(sender.ID), Payload: payload}
			sender.Inject(frame.Encode())
		}
		run(t, network, 3*time.Second)
		if len(network.Node("2").State()) == 0 {
			t.Error("no state")
		}
	})
}
