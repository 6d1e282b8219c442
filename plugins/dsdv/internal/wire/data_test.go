package wire

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
)

func selected(header *Data) (nodes []sdk.NodeID) {
	for node := range sdk.NodeID(300) {
		if header.Selects(node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func TestUnicastHeaderIsTableA4(t *testing.T) {
	want := unhex(t, "0c 00 a1a2a3a4a5a6 03 40 0000")
	if got := AppendUnicast(nil, sampleHeader.MAC, Voice, 64); !bytes.Equal(got, want) {
		t.Errorf("encoded %x, want %x", got, want)
	}
	var header Data
	frame, err := header.Parse(unhex(t, "10 00 a1a2a3a4a5a6 02 07 ffff ffffffff 1122"))
	if err != nil || header.Broadcast || header.Source != sampleHeader.MAC || header.Priority != Video ||
		header.HopLimit != 7 || !bytes.Equal(frame, []byte{0x11, 0x22}) {
		t.Errorf("decoded %+v and %x, %v", header, frame, err)
	}
}

func TestBroadcastHeaderIsTableA5(t *testing.T) {
	for want, gateways := range map[string][]sdk.NodeID{
		"14 01 a1a2a3a4a5a6 01020304 00000000 05 000000":                    nil,
		"14 01 a1a2a3a4a5a6 01020304 80000103 05 000000":                    {0, 1, 8, 31},
		"1c 01 a1a2a3a4a5a6 01020304 00000004 05 6777 02 00000020 00000102": {2, 32, 258},
	} {
		sent := Data{Source: sampleHeader.MAC, Sequence: 0x01020304, PathLength: 5}
		if got := AppendBroadcast(nil, &sent, gateways, 100); !bytes.Equal(got, unhex(t, want)) {
			t.Errorf("encoded %x, want %s", got, want)
		}
		var got Data
		frame, err := got.Parse(unhex(t, want+"11"))
		if err != nil || !got.Broadcast || got.Source != sent.Source || got.Sequence != sent.Sequence ||
			got.PathLength != 5 || !slices.Equal(selected(&got), gateways) || len(frame) != 1 {
			t.Errorf("%s: decoded %+v, %v", want, got, err)
		}
	}
}

func TestGatewaysThatDoNotFitSelectEveryone(t *testing.T) {
	var header Data
	pdu := AppendBroadcast(nil, &header, []sdk.NodeID{40, 41}, BroadcastSize+GatewaySize)
	if _, err := header.Parse(pdu); err != nil || len(pdu) != BroadcastSize || !header.Selects(40) || !header.Selects(99) {
		t.Errorf("encoded %x, %v", pdu, err)
	}
}

func TestMalformedDataHeaders(t *testing.T) {
	for pdu, want := range map[string]error{
		"0c 00 a1a2a3a4a5a6 03 40":      ErrTruncated,
		"10 00 a1a2a3a4a5a6 03 40 0000": ErrTruncated,
		"0c 02 a1a2a3a4a5a6 03 40 0000": ErrType,
		"0a 00 a1a2a3a4a5a6 03 40 0000": ErrHeaderLength,
		"0c 01 a1a2a3a4a5a6 03 40 0000": ErrHeaderLength,
	} {
		if _, err := new(Data).Parse(unhex(t, pdu)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", pdu, err, want)
		}
	}
}

func FuzzParseData(f *testing.F) {
	f.Add(AppendUnicast(nil, sampleHeader.MAC, Voice, 64))
	f.Add(AppendBroadcast(nil, &Data{}, []sdk.NodeID{1, 40}, 100))
	f.Add(AppendBeacon(nil, 7))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		var header Data
		frame, err := header.Parse(pdu)
		if err != nil {
			return
		}
		header.Selects(40)
		if _, beacon := ParseBeacon(pdu); beacon || len(frame) != len(pdu)-int(pdu[0]) || header.Priority >= Priorities {
			t.Errorf("%x gave %+v and %d bytes", pdu, header, len(frame))
		}
	})
}
