package wire

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
)

func octets(tb testing.TB, text string) []byte {
	tb.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// unicast is an acknowledged command from address 1 to address 2.
const unicast = "f100 0200 0100 "

func threeInARow() *LinkState {
	state := NewLinkState([]Address{5, 6})
	state.Link(0, 1)
	state.Link(1, 0)
	state.Link(1, 2)
	state.Link(2, 1)
	return state
}

// layouts has each command of table 35, in order.
var layouts = []struct {
	body Body
	want string
}{
	{&ChildrenReport{Descendants: 3, Requested: 0x0105}, "01 0300 0501"},
	{&Assignment{Block: Block{6, 8}, ParentLevel: 2}, "02 0600 0800 0200"},
	{&Hello{
		TTL: 2, Block: Block{5, 14}, Level: 2, HelloControl: HelloControl{AllGroups: true, Solicit: true},
		Neighbors: []Address{1, 6}, Groups: []Address{100},
		HelloExtension: HelloExtension{Origin: ExtendedOf(6), Parent: ExtendedOf(2), Sequence: 9, Radius: 2, Parts: 1},
	}, "03 02 0500 0e00 0200 09 02 01 0100 0600 6400 0600000046455702 0200000046455702 0900 02 00 01"},
	{&NeighborRequest{Addresses: []Address{7}}, "04 01 01 0700"},
	{&NeighborReply{Neighbors: []NeighborInfo{{Block{7, 9}, 4}}}, "05 01 0700 0900 04"},
	{threeInARow(), "06 02 0500 0600 02 05 02"},
	{&Mismatch{TTL: 2, Addresses: []Address{7}}, "07 02 01 0700"},
	{&Probe{}, "08"},
	{&GroupJoin{Group: 100, AsGC: true, ReplyRequested: true, EndDevice: true, Odometer: Odometer{3}}, "09 6400 94 03"},
	{&GroupJoinReply{Group: 100, ActAsRouter: true, Failure: true, GCNotYetJoined: true}, "0a 6400 80 60 00"},
	{&GroupLeave{Group: 100}, "0b 6400"},
	{&GroupLeaveReply{Group: 100}, "0c 6400"},
	{&Wakeup{Orders{Wakeup: 7, Active: 2}}, "0d 27"},
	{&ExtensionRequest{Time: 30}, "0e 1e"},
	{&ExtensionReply{}, "0f"},
	{&SyncRequest{Timestamp: 0x0102, HopCount: 1, Second: true, SyncPlan: SyncPlan{4, 10, Orders{7, 3}}}, "10 02010000 01 04 80 0a 37"},
	{&SyncReply{}, "11"},
	{&ReservationRequest{Previous: 3, Next: 4, End: 5, Slot: 6}, "12 0300 0400 0500 06"},
	{&ReservationReply{Slot: 6}, "13 06"},
	{&RejoinNotify{TTL: 3, Device: ExtendedOf(4), Previous: 5, Current: 6}, "14 03 0400000046455702 0500 0600 00"},
	{&TraceRequest{TTL: 3, Sequence: 9}, "15 03 09"},
	{&TraceReply{Sequence: 9}, "16 09 00"},
	{&Leave{RemoveChildren: true}, "17 80"},
}

func check(t *testing.T, frame Frame, want []byte) {
	t.Helper()
	if got := frame.Encode(); !bytes.Equal(got, want) {
		t.Errorf("encoded %x, want %x", got, want)
	}
	if got, err := Decode(want); err != nil || !reflect.DeepEqual(got, frame) {
		t.Errorf("decoded %+v, %v; want %+v", got.Body, err, frame.Body)
	}
}

func TestCommands(t *testing.T) {
	if len(layouts) != int(Kinds)-1 {
		t.Fatalf("%d layouts", len(layouts))
	}
	for _, layout := range layouts {
		t.Run(KindOf(layout.body).String(), func(t *testing.T) {
			want := octets(t, unicast+layout.want)
			check(t, Frame{Acknowledged, Endpoint{Short: 2}, Endpoint{Short: 1}, layout.body}, want)
			for length := range len(want) {
				if _, err := Decode(want[:length]); err == nil {
					t.Errorf("accepted the first %d octets", length)
				}
			}
		})
	}
}

func TestData(t *testing.T) {
	data := &Data{Sequence: 7, Down: true, Payload: []byte("hi")}
	check(t, Frame{Broadcast | Reliable, Endpoint{Short: Everyone}, Endpoint{Short: 1}, data}, octets(t, "6106 ffff 0100 07 80 6869"))
	check(t, Frame{0, Endpoint{Extended: 2}, Endpoint{Extended: 1}, data},
		octets(t, "0100 0200000000000000 0100000000000000 07 80 6869"))
}

func TestBeacon(t *testing.T) {
	beacon := Beacon{Level: 0x12, AcceptMeshDevice: true, ASES: true, Orders: Orders{Wakeup: 7, Active: 2}, Address: 5, Channel: 11}
	want := octets(t, "2111e500 0500 0b 00")
	if got := beacon.Encode(); !bytes.Equal(got, want) {
		t.Errorf("encoded %x, want %x", got, want)
	}
	if got, err := DecodeBeacon(want); err != nil || got != beacon {
		t.Errorf("decoded %+v, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"f200 0200 0100 08":           "unknown mesh version",
		unicast + "18":                "reserved command",
		unicast + "01 0300 0200":      "fewer addresses",
		unicast + "02 0800 0600 0200": "impossible block",
		unicast + "02 0600 0800 0001": "above 255",
		"6100 0200 0100 0000" + strings.Repeat("00", MaxPayload+1): "oversized",
	} {
		if _, err := Decode(octets(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestLongestListsFit(t *testing.T) {
	for _, body := range []Body{
		&Hello{Neighbors: make([]Address, HelloAddresses)},
		&NeighborRequest{Addresses: make([]Address, ListAddresses)},
		&Mismatch{Addresses: make([]Address, ListAddresses)},
		&NeighborReply{Neighbors: make([]NeighborInfo, ReplyNeighbors)},
		NewLinkState(make([]Address, LinkStateAddresses)),
	} {
		if length := len(Frame{Body: body}.Encode()); length > MaxFrame {
			t.Errorf("%s takes %d octets", KindOf(body), length)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, layout := range layouts {
		f.Add(octets(f, unicast+layout.want))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if frame, err := Decode(data); err == nil {
			if again, err := Decode(frame.Encode()); err != nil || !reflect.DeepEqual(again, frame) {
				t.Errorf("%+v came back as %+v, %v", frame, again, err)
			}
		}
	})
}

func FuzzDecodeBeacon(f *testing.F) {
	f.Add(Beacon{Level: 3}.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if beacon, err := DecodeBeacon(data); err == nil {
			if again, err := DecodeBeacon(beacon.Encode()); err != nil || again != beacon {
				t.Errorf("%+v came back as %+v, %v", beacon, again, err)
			}
		}
	})
}
