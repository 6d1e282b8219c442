package mac

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const pan = 7

// station is a MAC whose packets wait in an outbox.
type station struct {
	*MAC
	outbox [][]byte
}

func newStation(id wire.Extended, clock *alarm.Clock) *station {
	s := &station{}
	s.MAC = New(id, clock, func(effect sdk.Effect) {
		if send, ok := effect.(sdk.Send); ok {
			s.outbox = append(s.outbox, send.Payload)
		}
	})
	s.PAN = pan
	s.AddInterface(sdk.Interface{Index: 1})
	return s
}

func packet(from wire.Extended, payload []byte) sdk.Packet {
	addr := netip.MustParseAddr(fmt.Sprintf("fe80::%x", uint64(from)))
	return sdk.Packet{From: sdk.Neighbor{Interface: 1, Addr: addr}, Payload: payload, Quality: 1}
}

// flush hands the outbox to another station, and returns what that passes up.
func (s *station) flush(t *testing.T, to *station) (heard []Indication) {
	t.Helper()
	for _, payload := range s.outbox {
		in, ok, err := to.Receive(packet(s.self, payload))
		if err != nil {
			t.Fatal(err)
		}
		if ok {
			heard = append(heard, in)
		}
	}
	s.outbox = nil
	return heard
}

func broadcast() *Request { return &Request{Frame: Frame{Type: Data, PAN: pan}} }

// pair returns two stations, of which the first has heard the second.
func pair(t *testing.T) (a, b *station, clock *alarm.Clock) {
	clock = &alarm.Clock{Random: rand.New(rand.NewPCG(1, 1))}
	a, b = newStation(1, clock), newStation(2, clock)
	b.Submit(broadcast())
	b.flush(t, a)
	return a, b, clock
}

func advance(clock *alarm.Clock) bool {
	next, ok := clock.Next()
	if ok {
		clock.Now = next
		clock.Run()
	}
	return ok
}

func acknowledged(outcomes *[]service.Status) *Request {
	return &Request{
		Frame: Frame{Type: Data, PAN: pan, To: 2, AckRequest: true},
		Done:  func(status service.Status) { *outcomes = append(*outcomes, status) },
	}
}

func TestLostAcknowledgementDeliversOnce(t *testing.T) {
	a, b, clock := pair(t)
	var outcomes []service.Status
	a.Submit(acknowledged(&outcomes))
	heard := a.flush(t, b)
	b.outbox = nil
	advance(clock)
	heard = append(heard, a.flush(t, b)...)
	b.flush(t, a)
	clock.Run()
	if len(heard) != 1 || !slices.Equal(outcomes, []service.Status{service.Success}) || a.Retransmissions != 1 {
		t.Errorf("%d deliveries, outcomes %v, %d retransmissions", len(heard), outcomes, a.Retransmissions)
	}
}

func TestAnotherPANDoesNotAcknowledge(t *testing.T) {
	a, b, clock := pair(t)
	b.PAN = pan + 1
	var outcomes []service.Status
	a.Submit(acknowledged(&outcomes))
	tries := 0
	for more := true; more; more = advance(clock) {
		tries += len(a.outbox)
		a.flush(t, b)
		b.flush(t, a)
	}
	if tries != 1+maxFrameRetries || !slices.Equal(outcomes, []service.Status{service.NoAck}) {
		t.Errorf("%d tries, outcomes %v", tries, outcomes)
	}
}

func TestLimits(t *testing.T) {
	a, _, clock := pair(t)
	var outcomes []service.Status
	for range MaxQueue + 1 {
		a.Submit(acknowledged(&outcomes))
	}
	for id := range wire.Extended(MaxPeers) {
		frame := Frame{Type: Data, PAN: pan, From: id + 10}
		if _, _, err := a.Receive(packet(frame.From, frame.Encode())); err != nil {
			t.Fatal(err)
		}
	}
	clock.Run()
	if !slices.Equal(outcomes, []service.Status{service.TransactionOverflow}) || a.Peers() != MaxPeers || a.PeerOverflows != 1 {
		t.Errorf("outcomes %v, %d peers, %+v", outcomes, a.Peers(), a.Counters)
	}
}

func TestQualityFollowsLossButNotSleep(t *testing.T) {
	for _, sleeping := range []bool{false, true} {
		a, b, _ := pair(t)
		var quality uint8
		for range 200 {
			a.SetRadio(!sleeping)
			b.Submit(broadcast())
			b.outbox = nil
			a.SetRadio(true)
			b.Submit(broadcast())
			quality = b.flush(t, a)[0].Quality
		}
		if half := quality > 120 && quality < 135; sleeping && quality != 255 || !sleeping && !half {
			t.Errorf("sleeping %t: quality %d", sleeping, quality)
		}
	}
}

func TestOwnAddress(t *testing.T) {
	a, _, _ := pair(t)
	frame := Frame{Type: Data, PAN: pan, From: a.self}
	echo := packet(9, frame.Encode())
	if _, _, err := a.Receive(echo); !errors.Is(err, ErrOwnAddress) {
		t.Errorf("from another device: %v", err)
	}
	a.AddInterface(sdk.Interface{Index: 2, Addr: echo.From.Addr})
	if _, ok, err := a.Receive(echo); ok || err != nil {
		t.Errorf("from its own second link: %t, %v", ok, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, frame := range []Frame{
		{Type: Beacon, From: 1, Payload: []byte{1}},
		{Type: Data, From: 1, To: 2, AckRequest: true},
		{Type: Command, From: 1, Payload: []byte{BeaconRequest}},
		{Type: acknowledgement, Sequence: 3},
	} {
		f.Add(frame.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if frame, err := Decode(data); err == nil {
			if again, err := Decode(frame.Encode()); err != nil || !reflect.DeepEqual(again, frame) {
				t.Errorf("%+v came back as %+v, %v", frame, again, err)
			}
		}
	})
}
