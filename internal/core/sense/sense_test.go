package sense

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

var peerAddress = sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::1")}

// pair is two nodes on one link.
type pair struct {
	now    time.Duration
	random *rand.Rand
	ends   [2]*end
}

type end struct {
	*Sensor
	// loss is that of the probes it sends.
	loss             float64
	outbox           [][]byte
	ups              []sdk.NeighborUp
	lost, duplicates int
}

func (e *end) SendProbe(_ uint32, payload []byte) { e.outbox = append(e.outbox, payload) }
func (e *end) NeighborUp(up sdk.NeighborUp)       { e.ups = append(e.ups, up) }
func (e *end) NeighborLost(sdk.Neighbor)          { e.lost++ }
func (e *end) Duplicate(sdk.Neighbor)             { e.duplicates++ }

func newPair() *pair {
	p := &pair{random: rand.New(rand.NewPCG(1, 1))}
	p.start(0, 1)
	p.start(1, 2)
	return p
}

func (p *pair) start(side int, node sdk.NodeID) {
	e := &end{}
	e.Sensor = New(node, p.random, e)
	e.InterfaceUp(p.now, sdk.Interface{Index: 1, MaxPayload: 1232})
	e.SetInterval(p.now, time.Second)
	p.ends[side] = e
}

func (p *pair) run(duration time.Duration) {
	for stop := p.now + duration; p.now < stop; {
		for side, e := range p.ends {
			e.Tick(p.now)
			for _, payload := range e.outbox {
				if p.random.Float64() >= e.loss {
					_ = p.ends[1-side].Receive(p.now, peerAddress, payload)
				}
			}
			e.outbox = nil
		}
		p.now = max(p.now, min(stop, p.ends[0].Deadline(), p.ends[1].Deadline()))
	}
}

func TestNeighboursMeetWithinMillisecondsAndThenStayQuiet(t *testing.T) {
	p := newPair()
	p.run(15 * time.Millisecond)
	want := sdk.NeighborUp{Neighbor: peerAddress, Node: 2, Inbound: 1, Outbound: 1}
	if got := p.ends[0].ups; len(got) != 1 || got[0] != want || len(p.ends[1].ups) != 1 {
		t.Fatalf("announced %v and %v", got, p.ends[1].ups)
	}
	if p.run(24 * time.Hour); len(p.ends[0].ups) != 1 || p.ends[0].lost > 0 {
		t.Errorf("over a sequence wrap: %d announcements, %d losses", len(p.ends[0].ups), p.ends[0].lost)
	}
}

func TestAOneWayLinkGivesNoNeighbour(t *testing.T) {
	p := newPair()
	p.ends[0].loss = 1
	if p.run(time.Minute); len(p.ends[0].ups)+len(p.ends[1].ups) > 0 {
		t.Errorf("announced %v and %v", p.ends[0].ups, p.ends[1].ups)
	}
}

func TestAnOutageLosesTheNeighbourButNotItsQuality(t *testing.T) {
	p := newPair()
	p.run(10 * time.Second)
	p.ends[0].loss, p.ends[1].loss = 1, 1
	if p.run(4300 * time.Millisecond); p.ends[0].lost != 1 {
		t.Fatalf("%d losses after four missed probes", p.ends[0].lost)
	}
	p.run(10 * time.Second)
	p.ends[0].loss, p.ends[1].loss = 0, 0
	p.run(1100 * time.Millisecond)
	if up := p.ends[0].Neighbors(); len(up) != 1 || up[0].Inbound != 1 {
		t.Errorf("after the outage: %v", up)
	}
}

func TestLossIsMeasuredEachWayAndToleratedByBothEnds(t *testing.T) {
	p := newPair()
	p.ends[0].loss = 0.5
	p.run(2 * time.Minute)
	p.ends[0].lost, p.ends[1].lost = 0, 0
	p.run(10 * time.Minute)
	up := p.ends[0].Neighbors()
	if len(up) != 1 || up[0].Inbound != 1 || math.Abs(up[0].Outbound-0.5) > 0.2 {
		t.Errorf("measured %v", up)
	}
	if lost := p.ends[0].lost + p.ends[1].lost; lost > 0 {
		t.Errorf("the neighbour was lost %d times", lost)
	}
}

func TestARestartedNeighbourIsAnnouncedAgainAndNeverLost(t *testing.T) {
	p := newPair()
	p.run(10 * time.Second)
	p.start(1, 2)
	if p.run(10 * time.Second); len(p.ends[0].ups) != 2 || p.ends[0].lost > 0 {
		t.Errorf("%d announcements, %d losses", len(p.ends[0].ups), p.ends[0].lost)
	}
}

func TestAnExcusedSilenceIsBorneButNotForever(t *testing.T) {
	p := newPair()
	p.run(10 * time.Second)
	p.ends[1].Excuse(p.now, 10*time.Second)
	p.run(time.Millisecond)
	p.ends[1].loss = 1
	if p.run(10 * time.Second); p.ends[0].lost > 0 {
		t.Error("the neighbour was lost within its excuse")
	}
	if p.run(time.Second); p.ends[0].lost != 1 {
		t.Error("the neighbour outlived its excuse")
	}
}

func TestAVoucherExcusesASilenceWhileItLasts(t *testing.T) {
	p := newPair()
	p.run(10 * time.Second)
	for _, e := range p.ends {
		e.Vouch(peerAddress, true)
	}
	p.ends[1].loss = 1
	if p.run(vouchedGrace); p.ends[0].lost+p.ends[1].lost > 0 {
		t.Error("a neighbour was lost despite its voucher")
	}
	p.ends[0].Vouch(peerAddress, false)
	if p.run(2 * catchUp); p.ends[0].lost != 1 {
		t.Error("the neighbour outlived its voucher")
	}
}

func TestAStallIsNotTakenForTheNeighboursSilence(t *testing.T) {
	for loss, want := range []int{0, 1} {
		p := newPair()
		p.run(10 * time.Second)
		p.now += time.Minute
		p.ends[1].loss = float64(loss)
		if p.run(2 * catchUp); p.ends[0].lost != want {
			t.Errorf("with a loss of %d, the neighbour was lost %d times", loss, p.ends[0].lost)
		}
	}
}

func TestADuplicateIDIsReported(t *testing.T) {
	p := newPair()
	p.start(1, 1)
	if p.run(time.Second); p.ends[0].duplicates == 0 || len(p.ends[0].ups) > 0 {
		t.Errorf("%d reports, neighbours %v", p.ends[0].duplicates, p.ends[0].ups)
	}
}

func TestNeighboursBeyondTheLimitAreCounted(t *testing.T) {
	e, from := newPair().ends[0], peerAddress
	for i := range MaxNeighbors + 5 {
		from.Addr = from.Addr.Next()
		if err := e.Receive(0, from, probe{node: sdk.NodeID(i + 2), interval: time.Second}.encode()); err != nil {
			t.Fatal(err)
		}
	}
	if e.Tick(time.Second); e.Refused != 5 || len(e.outbox[0]) != headerLength+MaxNeighbors*reportLength {
		t.Errorf("%d refused, and a probe of %d bytes", e.Refused, len(e.outbox[0]))
	}
}

func FuzzReceive(f *testing.F) {
	seed := probe{node: 2, interval: time.Second}
	seed.report(1, 0.5)
	f.Add(seed.encode())
	f.Fuzz(func(t *testing.T, payload []byte) {
		p := newPair()
		_ = p.ends[0].Receive(0, peerAddress, payload)
		if p.run(time.Minute); len(p.ends[0].Neighbors()) != 1 {
			t.Error("one stray probe kept the real neighbour away")
		}
	})
}
