package wire_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
)

var record = wire.Record{
	Origin: 7, Revision: 300, Refresh: 1, Lifetime: time.Second, Drained: true,
	Links: []wire.Link{{Neighbor: 2, Cost: 11, Ranked: 10}},
}

var samples = []struct {
	message wire.Message
	encoded []byte
}{
	{wire.Hello{Cost: 128}, []byte{3, 1, 0x80, 1}},
	{record, []byte{12, 2, 0xe8, 7, 1, 7, 0xac, 2, 1, 1, 2, 11, 10}},
	{wire.Synced{}, []byte{1, 3}},
	{wire.Progress{Digest: 9, Depth: 4}, []byte{3, 4, 9, 4}},
	{wire.Request{Envelope: wire.Envelope{Digest: 9, Node: 5, HopLimit: 11}}, []byte{4, 5, 9, 5, 11}},
	{wire.Delivery{Envelope: wire.Envelope{Digest: 9, Node: 5, HopLimit: 11}, Table: []byte{0}}, []byte{5, 6, 9, 5, 11, 0}},
}

func TestMessageLayouts(t *testing.T) {
	for _, sample := range samples {
		if got := wire.Encode(sample.message); !bytes.Equal(got, sample.encoded) {
			t.Errorf("%T encodes as %v, want %v", sample.message, got, sample.encoded)
		}
		got, size, err := wire.Decode(sample.encoded)
		if err != nil || size != len(sample.encoded) || !reflect.DeepEqual(got, sample.message) {
			t.Errorf("%v decodes as %+v, %d, %v", sample.encoded, got, size, err)
		}
		if _, size, err := wire.Decode(sample.encoded[:len(sample.encoded)-1]); size != 0 || err != nil {
			t.Errorf("an incomplete %T gives %d, %v", sample.message, size, err)
		}
	}
}

func TestLaterVersionsAreSkipped(t *testing.T) {
	if message, size, err := wire.Decode([]byte{2, 99, 0}); message != nil || size != 3 || err != nil {
		t.Errorf("an unknown type gives %v, %d, %v", message, size, err)
	}
	if message, size, err := wire.Decode([]byte{3, 1, 5, 0}); message != (wire.Hello{Cost: 5}) || size != 4 || err != nil {
		t.Errorf("a longer hello gives %v, %d, %v", message, size, err)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for want, stream := range map[string][]byte{
		"longer than 1 MiB": {0xff, 0xff, 0xff, 1},
		"cost 0":            {2, 1, 0},
		"cut short":         {2, 4, 9},
		"number of links":   {7, 2, 1, 0, 7, 0, 0, 50},
		"out of order":      {13, 2, 1, 0, 7, 0, 0, 2, 3, 1, 1, 3, 1, 1},
	} {
		if _, _, err := wire.Decode(stream); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, want %q", stream, err, want)
		}
	}
}

func FuzzSegment(f *testing.F) {
	f.Add(wire.Segment{Goodbye: true, Session: 1, Echo: 2, Offset: 3, Received: 4, Data: []byte{5}}.Encode())
	f.Fuzz(func(t *testing.T, packet []byte) {
		if segment, err := wire.DecodeSegment(packet); err == nil && !bytes.Equal(segment.Encode()[2:], packet[2:]) {
			t.Errorf("%+v encodes differently", segment)
		}
	})
}

func FuzzMessage(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.encoded)
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		message, _, _ := wire.Decode(stream)
		if message == nil {
			return
		}
		if again, _, err := wire.Decode(wire.Encode(message)); err != nil || !reflect.DeepEqual(again, message) {
			t.Errorf("%+v comes back as %+v, %v", message, again, err)
		}
	})
}

func triangleTable() *paths.Table {
	nodes := []paths.Node{{ID: 1}, {ID: 2}, {ID: 300}}
	links := []paths.Link{{A: 1, B: 2, Cost: 1, Ranked: 1}, {A: 2, B: 300, Cost: 500, Ranked: 1}, {A: 1, B: 300, Cost: 9, Ranked: 9}}
	return paths.New(nodes, links).Solver().Table(1)
}

func TestTableSurvivesDelivery(t *testing.T) {
	encoded := wire.EncodeTable(triangleTable())
	if table, err := wire.DecodeTable(encoded, 3, 1); err != nil || !table.Equal(triangleTable()) {
		t.Errorf("got %+v, %v", table, err)
	}
	for size := range encoded {
		if _, err := wire.DecodeTable(encoded[:size], 3, 1); err == nil {
			t.Errorf("the first %d bytes pass for a table", size)
		}
	}
}

func FuzzTable(f *testing.F) {
	f.Add(wire.EncodeTable(triangleTable()))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		table, err := wire.DecodeTable(encoded, 3, 1)
		if err != nil {
			return
		}
		for plane := range paths.Planes {
			if len(table.Choice(plane, 0).Hops()) == 0 || len(table.Choice(plane, 2).Hops()) == 0 {
				t.Error("a route has no next hop")
			}
		}
	})
}
