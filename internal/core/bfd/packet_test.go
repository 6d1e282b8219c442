package bfd

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

var wire = []byte{
	0x23, 0xe0, 3, 24,
	0, 0, 0, 1,
	0, 0, 0, 2,
	0, 0, 0x27, 0x10,
	0, 0, 0xc3, 0x50,
	0, 0, 0, 0,
}

func TestLayoutOfRFC5880(t *testing.T) {
	want := Packet{
		Diagnostic: NeighborSignaledDown, State: Up, Flags: Poll, Multiplier: 3, MyDiscriminator: 1, YourDiscriminator: 2,
		DesiredMinTx: 10 * time.Millisecond, RequiredMinRx: 50 * time.Millisecond,
	}
	if got, err := Parse(wire); got != want || !bytes.Equal(want.Append(nil), wire) {
		t.Errorf("parsed %+v (%v), encoded % x", got, err, want.Append(nil))
	}
}

func TestDiscardedPackets(t *testing.T) {
	for name, change := range map[string]struct{ offset, value byte }{
		"version 2": {0, 0x43}, "multipoint": {1, 0xc1}, "authenticated": {1, 0xc4}, "no multiplier": {2, 0},
		"short": {3, 23}, "longer than its datagram": {3, 25}, "no sender": {7, 0}, "up with nobody": {11, 0},
	} {
		packet := slices.Clone(wire)
		packet[change.offset] = change.value
		if _, err := Parse(packet); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(wire)
	f.Fuzz(func(t *testing.T, b []byte) {
		p, err := Parse(b)
		if err != nil {
			return
		}
		if again, err := Parse(p.Append(nil)); again != p {
			t.Errorf("%+v became %+v (%v)", p, again, err)
		}
	})
}
