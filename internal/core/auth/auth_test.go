package auth

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var (
	epoch      = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	key1, key2 = Key{ID: 1, Secret: []byte("one")}, Key{ID: 2, Algorithm: HMACSHA512, Secret: []byte("two")}
	addrs      = [2]netip.Addr{netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")}
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// link joins two nodes, and records what crosses it.
type link struct {
	failer
	now       time.Time
	nodes     [2]*Authenticator
	delivered []string
	recorded  []Packet
	sent      int
}

func newLink(t failer, keys ...Key) *link {
	l := &link{failer: t, now: epoch}
	l.restart(0, keys...)
	l.restart(1, keys...)
	return l
}

func (l *link) restart(node int, keys ...Key) {
	l.nodes[node] = New(l.now)
	l.configure(node, Config{Keys: keys})
}

func (l *link) configure(node int, config Config) {
	if err := l.nodes[node].Configure(config); err != nil {
		l.Fatalf("%v", err)
	}
}

func (l *link) seal(node int, text string) Packet {
	l.now = l.now.Add(time.Millisecond)
	p := Packet{Interface: 1, Port: 6700, Source: addrs[node], Payload: []byte(text)}
	p.Payload = l.nodes[node].Seal(l.now, p)
	return p
}

// carry delivers a packet and all that follows from it.
func (l *link) carry(p Packet) {
	l.recorded = append(l.recorded, p)
	to := 0
	if p.Source == addrs[0] {
		to = 1
	}
	accepted, replies := l.nodes[to].Open(l.now, p, addrs[to])
	for _, a := range accepted {
		l.delivered = append(l.delivered, string(a.Payload))
	}
	for _, reply := range replies {
		l.carry(reply)
	}
}

func (l *link) expect(want ...string) {
	l.Helper()
	if !slices.Equal(l.delivered, want) {
		l.Fatalf("delivered %q, want %q; counters %+v", l.delivered, want, l.nodes[1].Counters())
	}
	l.delivered = nil
}

func (l *link) expectBothWays() {
	l.Helper()
	l.now = l.now.Add(challengeInterval)
	for node := range l.nodes {
		l.sent++
		l.carry(l.seal(node, fmt.Sprint(l.sent)))
		l.expect(fmt.Sprint(l.sent))
	}
}

func TestTrailerLayout(t *testing.T) {
	got := newLink(t, Key{ID: 0x10203, Secret: []byte("k")}).seal(0, "pdu").Payload
	fields := got[3 : 3+fieldsLength]
	mac := hmac.New(sha256.New, []byte("k"))
	mac.Write(slices.Concat(addrs[0].AsSlice(), netip.MustParseAddr("ff02::1").AsSlice(), []byte{0x1a, 0x2c}, fields, []byte("pdu")))
	want := slices.Concat([]byte("pdu\x10\x02\x03"), fields[3:11], []byte{0, 0, 0, 1}, mac.Sum(nil)[:16])
	if len(got) != 3+35 || !bytes.HasPrefix(got, want) {
		t.Errorf("got  % x\nwant % x", got, want)
	}
}

func TestFirstPacketsSurviveALostChallenge(t *testing.T) {
	l := newLink(t, key1)
	l.nodes[1].Open(l.now, l.seal(0, "first"), addrs[1])
	l.carry(l.seal(0, "second"))
	l.expect()
	l.now = l.now.Add(time.Second)
	l.carry(l.seal(0, "third"))
	l.expect("first", "second", "third")
}

func TestForgeriesAreRefused(t *testing.T) {
	l := newLink(t, key1)
	l.expectBothWays()
	for _, alter := range []func(*Packet){
		func(p *Packet) { p.Payload[0]++ },
		func(p *Packet) { p.Port++ },
		func(p *Packet) { p.Source = p.Source.Next().Next() },
		func(p *Packet) { p.Destination = addrs[1] },
		func(p *Packet) { p.Payload = []byte("bare") },
		func(p *Packet) { *p = newLink(t, Key{ID: 1, Secret: []byte("guess")}).seal(0, "x") },
		func(p *Packet) { *p = newLink(t, key2).seal(0, "x") },
	} {
		p := l.seal(0, "genuine")
		alter(&p)
		if accepted, replies := l.nodes[1].Open(l.now, p, addrs[1]); accepted != nil || replies != nil {
			t.Errorf("%+v was heeded", p)
		}
	}
	if got := l.nodes[1].Counters(); got != (Counters{Accepted: 1, Challenges: 1, BadMAC: 5, Unsigned: 1, UnknownKey: 1}) {
		t.Errorf("counters %+v", got)
	}
}

func TestReorderingIsNotReplay(t *testing.T) {
	l := newLink(t, key1)
	l.expectBothWays()
	early, late := l.seal(0, "early"), l.seal(0, "late")
	for _, p := range []Packet{late, early, late, early} {
		l.carry(p)
	}
	l.expect("late", "early")
}

func TestNothingIsDeliveredTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := newLink(t, key1)
		l.expectBothWays()
		node := rapid.IntRange(0, 1)
		t.Repeat(map[string]func(*rapid.T){
			"send":    func(*rapid.T) { l.expectBothWays() },
			"restart": func(t *rapid.T) { l.restart(node.Draw(t, "node"), key1) },
			"forget":  func(t *rapid.T) { l.nodes[node.Draw(t, "node")].Forget(l.now, 1) },
			"wait": func(t *rapid.T) {
				l.now = l.now.Add(rapid.SampledFrom([]time.Duration{time.Millisecond, 2 * time.Second, time.Hour}).Draw(t, "span"))
			},
			"replay": func(t *rapid.T) {
				l.carry(l.recorded[rapid.IntRange(0, len(l.recorded)-1).Draw(t, "packet")])
				l.expect()
			},
		})
	})
}

func TestTheCounterWrapsIntoANewIndex(t *testing.T) {
	l := newLink(t, key1)
	l.expectBothWays()
	l.nodes[0].streams[channel{1, 6700}].counter = math.MaxUint32 - 1
	for range 3 {
		l.expectBothWays()
	}
}

func TestEnablingRotatingAndDisablingLoseNothing(t *testing.T) {
	l := newLink(t)
	started := key2
	started.Send.Start = epoch
	for _, step := range []Config{
		{Keys: []Key{key1}, Permissive: true},
		{Keys: []Key{key1}},
		{Keys: []Key{key1, key2}},
		{Keys: []Key{key1, started}},
		{Keys: []Key{key2}},
		{Keys: []Key{key2}, Permissive: true},
		{},
	} {
		for node := range l.nodes {
			l.configure(node, step)
			l.expectBothWays()
		}
	}
}

func TestLifetimes(t *testing.T) {
	old, next := key1, key2
	old.Send.End, next.Send = epoch.Add(time.Hour), Lifetime{epoch.Add(time.Hour), epoch.Add(9 * time.Hour)}
	old.Receive, next.Receive = old.Send, next.Send
	l := newLink(t, old)
	l.configure(1, Config{Keys: []Key{old, next}, Tolerance: time.Minute})
	expectKey := func(want uint64, wantLapsed bool) {
		t.Helper()
		if id, lapsed, _ := l.nodes[1].SendingKey(l.now); id != want || lapsed != wantLapsed {
			t.Errorf("at %s: key %d, lapsed %t", l.now, id, lapsed)
		}
	}
	expectKey(1, false)
	l.now = epoch.Add(time.Hour - time.Second)
	l.expectBothWays()

	l.now = epoch.Add(time.Hour + 30*time.Second)
	expectKey(2, false)
	l.carry(l.seal(0, "tolerated"))
	l.now = l.now.Add(time.Minute)
	l.carry(l.seal(0, "expired"))
	l.expect("tolerated")

	l.configure(0, Config{Keys: []Key{old, next}})
	l.now = epoch.Add(24 * time.Hour)
	expectKey(2, true)
	l.expectBothWays()
}

func TestTablesAreBounded(t *testing.T) {
	l := newLink(t, key1)
	p := Packet{Interface: 1, Port: 6700, Source: addrs[1]}
	for range MaxSenders + 10 {
		p.Source, p.Payload = p.Source.Next(), make([]byte, 1000)
		p.Payload = l.nodes[0].Seal(l.now, p)
		l.nodes[1].Open(l.now, p, addrs[1])
	}
	if a := l.nodes[1]; len(a.senders) != MaxSenders || a.heldBytes > MaxHeldBytes || a.Counters().OverLimit == 0 {
		t.Errorf("%d senders, %d bytes, %+v", len(a.senders), a.heldBytes, a.Counters())
	}
	l.now = l.now.Add(2 * holdTime)
	l.expectBothWays()
	if a := l.nodes[1]; len(a.senders) != 1 || a.heldBytes != 0 {
		t.Errorf("%d senders and %d bytes are left", len(a.senders), a.heldBytes)
	}
}

func TestABadKeychainLeavesTheOldOne(t *testing.T) {
	l := newLink(t, key1)
	for _, keys := range [][]Key{
		{{ID: 1}},
		{key2, key2},
		{{Secret: []byte("x"), Algorithm: "HMAC_MD5"}},
		{{Secret: []byte("x"), Send: Lifetime{epoch, epoch.Add(-time.Hour)}}},
	} {
		if l.nodes[0].Configure(Config{Keys: keys}) == nil {
			t.Errorf("%+v was accepted", keys)
		}
	}
	l.expectBothWays()
}

func FuzzOpen(f *testing.F) {
	f.Add(newLink(f, key2).seal(0, "pdu").Payload, uint8(0))
	f.Add(make([]byte, exchangeLength), uint8(2))
	f.Fuzz(func(t *testing.T, payload []byte, kindOffset uint8) {
		l := newLink(t, key1)
		p := Packet{Interface: 1, Port: 6700, Source: addrs[0], Payload: payload}
		l.carry(p)
		// Even a holder of the key gets nothing delivered but data.
		p.Payload = l.nodes[0].seal(l.now, p, challenge+kind(kindOffset%2))
		l.carry(p)
		l.expect()
	})
}

// BenchmarkSealAndOpen measures both ends' work for a packet of 1,000 bytes.
func BenchmarkSealAndOpen(b *testing.B) {
	l := newLink(b, key1)
	l.expectBothWays()
	text := string(make([]byte, 1000))
	const packets = 100_000
	for b.Loop() {
		for range packets {
			if accepted, _ := l.nodes[1].Open(l.now, l.seal(0, text), addrs[1]); len(accepted) != 1 {
				b.Fatal("a packet was refused")
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*packets), "µs/packet")
}
