package wire_test

import (
	"encoding/hex"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

var flood = wire.Flood{Origin: 7, Number: 300}

// examples have their bytes worked out from the README.
var examples = map[string]wire.Packet{
	"01 03  02 03 02 09 05  00 00 02  01 4d 04 10  03 2a 06 01 08": {
		Hello: &wire.Hello{Place: wire.Place{Node: 2, Role: wire.Head, Head: 2}, Degree: 2, Seq: 9, Epoch: 5},
		Local: &wire.LocalTopology{Last: math.MaxUint32, Links: []wire.Link{
			{Place: wire.Place{Node: 1, Role: wire.Member, Head: 2}, TwoWay: true, Route: &ondemand.Label{Seq: 4, Rank: 16}},
			{Place: wire.Place{Node: 3, Role: wire.Gateway, Head: 6}, TwoWay: true, Chosen: true, Beyond: []sdk.NodeID{8}},
		}},
	},
	"01 04  07 ac02 05 02 01 02 06 08": {
		Topology: &wire.ClusterTopology{Flood: flood, RelayHead: 5, ClusterHops: 2, Gateways: 1, Members: []sdk.NodeID{6, 8}},
	},
	"01 08  07 ac02 01 02 03 00 09 30": {
		Request: &wire.Request{Flood: flood, Target: 1, Mode: wire.Backbone, Hops: 3, Back: ondemand.Label{Seq: 9, Rank: 48}},
	},
	"01 08  07 ac02 01 04 00 01 09 20 02": {
		Request: &wire.Request{Flood: flood, Target: 1, Mode: wire.Repair, Limit: 2, Need: &ondemand.Label{Seq: 9, Rank: 32}},
	},
	"01 10  07 ac02 01 0a 10 01": {
		Reply: &wire.Reply{Flood: flood, Target: 1, Advert: ondemand.Advert{Label: ondemand.Label{Seq: 10, Rank: 16}, Distance: 1}},
	},
	"01 20  02 01 04":           {Error: &wire.RouteError{Nodes: []sdk.NodeID{1, 4}}},
	"01 40  07 ac02 03 01 e807": {Notice: &wire.Notice{Flood: flood, Seq: 3, Status: wire.Silent, Milliseconds: 1000}},
}

func fromHex(tb testing.TB, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestExamples(t *testing.T) {
	for text, packet := range examples {
		data := fromHex(t, text)
		if got := packet.Encode(); !reflect.DeepEqual(got, data) {
			t.Errorf("encoded % x, want %s", got, text)
		}
		if got, err := wire.Decode(data); err != nil || !reflect.DeepEqual(got, packet) {
			t.Errorf("%s decodes to %+v, %v", text, got, err)
		}
		for size := range data {
			if _, err := wire.Decode(data[:size]); err == nil {
				t.Errorf("the first %d bytes of %s are accepted", size, text)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"02 20 00":                      "version 2",
		"01 00":                         "no message",
		"01 20 00 00":                   "bytes follow",
		"01 08 07 01 01 05 00 00 01 01": "no mode 5",
		"01 40 07 01 03 03 00":          "no status 3",
		"01 02 00 00 02 05 00 04 00":    "out of order",
		"01 02 09 00 01 05 00":          "out of range",
	} {
		if _, err := wire.Decode(fromHex(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}

func TestSplitCoversEveryIDInSmallPackets(t *testing.T) {
	const leastPayload = 1280 - 48 - 64 // less the headers, and room for a trailer
	links := make([]wire.Link, 1000)
	for i := range links {
		links[i].Place = wire.Place{Node: sdk.NodeID(1<<30 + 3*i), Role: wire.Member, Head: 1 << 31}
	}
	var joined []wire.Link
	next := sdk.NodeID(0)
	for _, part := range wire.Split(links) {
		data := wire.Packet{Hello: &wire.Hello{Seq: math.MaxUint32}, Local: part}.Encode()
		packet, err := wire.Decode(data)
		if err != nil || len(data) > leastPayload || part.First != next {
			t.Fatalf("a part from %d, after %d, has %d bytes: %v", part.First, next, len(data), err)
		}
		joined, next = append(joined, packet.Local.Links...), part.Last+1
	}
	if next != 0 || !reflect.DeepEqual(joined, links) {
		t.Errorf("the parts end before id %d, with %d neighbours", next, len(joined))
	}
}

func FuzzDecode(f *testing.F) {
	for text := range examples {
		f.Add(fromHex(f, text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		packet, err := wire.Decode(data)
		if err != nil {
			return
		}
		if again, err := wire.Decode(packet.Encode()); err != nil || !reflect.DeepEqual(again, packet) {
			t.Errorf("%+v comes back as %+v, %v", packet, again, err)
		}
	})
}
