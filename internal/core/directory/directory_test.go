package directory

import (
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// chain is a line of nodes. Each has link 1 to its left and link 2 to its right.
type chain struct {
	t      testing.TB
	now    time.Duration
	random *rand.Rand
	loss   float64
	nodes  []*member
	flight []func()
	sent   int
}

type member struct {
	*Directory
	chain *chain
	index int
	knows map[Entry]sdk.NodeID
}

func newChain(t testing.TB, length int, seed uint64) *chain {
	c := &chain{t: t, random: rand.New(rand.NewPCG(seed, 0)), nodes: make([]*member, length)}
	for i := range c.nodes {
		c.restart(i)
	}
	return c
}

func (c *chain) restart(i int) *member {
	m := &member{chain: c, index: i, knows: map[Entry]sdk.NodeID{}}
	m.Directory = New(sdk.NodeID(i+1), c.random, m)
	m.InterfaceUp(c.now, sdk.Interface{Index: 1, MaxPayload: 1180})
	m.InterfaceUp(c.now, sdk.Interface{Index: 2, MaxPayload: 1180})
	c.nodes[i] = m
	return m
}

func (m *member) SendDirectory(to sdk.Neighbor, payload []byte) {
	c := m.chain
	if c.sent++; len(payload) > 1180 {
		c.t.Fatalf("a message of %d bytes does not fit the link", len(payload))
	}
	peer := m.index + 2*int(to.Interface) - 3
	if peer < 0 || peer == len(c.nodes) || c.random.Float64() < c.loss {
		return
	}
	c.flight = append(c.flight, func() {
		if err := c.nodes[peer].Receive(c.now, sdk.Neighbor{Interface: 3 - to.Interface}, payload); err != nil {
			c.t.Fatal(err)
		}
	})
}

func (m *member) Learned(origin sdk.NodeID, entries []Entry) {
	for _, e := range entries {
		m.knows[e] = origin
	}
}

func (m *member) Forgot(_ sdk.NodeID, entries []Entry) {
	for _, e := range entries {
		delete(m.knows, e)
	}
}

func (c *chain) run(duration time.Duration) {
	for end := c.now + duration; c.now < end; {
		next := end
		for _, m := range c.nodes {
			m.Tick(c.now)
		}
		for len(c.flight) > 0 {
			deliver := c.flight[0]
			c.flight = c.flight[1:]
			deliver()
		}
		for _, m := range c.nodes {
			next = min(next, m.Deadline())
		}
		c.now = max(c.now, next)
	}
}

func numbered(i int) Entry {
	return Entry{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 8), byte(i), 0}), 24)}
}

func TestAnEmptyDirectoryFallsSilent(t *testing.T) {
	c := newChain(t, 3, 1)
	c.run(time.Second)
	c.sent = 0
	if c.run(time.Hour); c.sent > 0 {
		t.Errorf("%d messages were sent", c.sent)
	}
}

func TestEveryKindOfEntryArrivesAtOnce(t *testing.T) {
	c := newChain(t, 4, 1)
	want := map[Entry]sdk.NodeID{
		{Prefix: netip.MustParsePrefix("2001:db8::/33")}:                            1,
		{Prefix: netip.MustParsePrefix("0.0.0.0/0"), External: true, Rank: 1 << 40}: 1,
		{Prefix: netip.MustParsePrefix("::/0"), External: true}:                     1,
		{Port: 7, Locator: "\x00\x09"}:                                              1,
	}
	for e := range want {
		c.nodes[0].Publish(c.now, e)
	}
	if c.run(time.Millisecond); !maps.Equal(c.nodes[3].knows, want) {
		t.Errorf("the far node knows %v", c.nodes[3].knows)
	}
}

func TestOneChangeAmongManyFloodsOneRecord(t *testing.T) {
	c := newChain(t, 2, 1)
	for i := range 20000 {
		c.nodes[0].Publish(c.now, numbered(i))
	}
	c.run(time.Hour)
	c.sent = 0
	c.nodes[0].Unpublish(c.now, numbered(7))
	if c.run(10 * time.Millisecond); len(c.nodes[1].knows) != 19999 || c.sent > 4 {
		t.Errorf("the neighbour knows %d prefixes after %d messages", len(c.nodes[1].knows), c.sent)
	}
}

func TestConvergesThroughLossAndRestarts(t *testing.T) {
	for seed := range uint64(8) {
		c := newChain(t, 4, seed)
		c.loss = 0.3
		want := map[Entry]sdk.NodeID{}
		for range 12 {
			origin := c.nodes[0]
			switch first := c.random.IntN(8000); c.random.IntN(4) {
			case 0:
				c.restart(0)
				clear(want)
			case 1:
				c.restart(1 + c.random.IntN(3))
			case 2:
				for i := range 500 {
					origin.Unpublish(c.now, numbered(first+i))
					delete(want, numbered(first+i))
				}
			default:
				for i := range 9000 {
					origin.Publish(c.now, numbered(first+i))
					want[numbered(first+i)] = 1
				}
			}
			c.run(time.Duration(c.random.IntN(2000)) * time.Millisecond)
		}
		c.run(10 * time.Minute)
		for _, m := range c.nodes[1:] {
			if !maps.Equal(m.knows, want) {
				t.Fatalf("seed %d: node %d knows %d entries, want %d", seed, m.index+1, len(m.knows), len(want))
			}
		}
	}
}

func TestAHeldOriginKeepsItsEarlierRecords(t *testing.T) {
	c := newChain(t, 2, 1)
	for i := range 400 {
		c.nodes[0].Publish(c.now, numbered(i))
	}
	c.run(time.Second)
	origin := c.restart(0)
	origin.Hold(c.now, true)
	origin.Publish(c.now, numbered(500))
	if c.run(time.Minute); len(c.nodes[1].knows) != 400 {
		t.Errorf("while held, the neighbour knows %d prefixes", len(c.nodes[1].knows))
	}
	origin.Hold(c.now, false)
	if c.run(10 * time.Millisecond); !maps.Equal(c.nodes[1].knows, map[Entry]sdk.NodeID{numbered(500): 1}) {
		t.Errorf("afterwards it knows %d prefixes", len(c.nodes[1].knows))
	}
}

func TestARestartedOriginOutbidsAnySequenceNumber(t *testing.T) {
	for _, sequence := range []uint64{1, 1 << 63, math.MaxUint64} {
		c := newChain(t, 3, 1)
		earlier := newRecord(keyOf(1, 0), sequence, numbered(1).encode())
		if err := c.nodes[2].Receive(0, sdk.Neighbor{Interface: 1}, appendRecord([]byte{version, typeRecords}, earlier)); err != nil {
			t.Fatal(err)
		}
		c.nodes[0].Publish(c.now, numbered(2))
		if c.run(5 * time.Second); !maps.Equal(c.nodes[2].knows, map[Entry]sdk.NodeID{numbered(2): 1}) {
			t.Errorf("after %d the far node knows %v", sequence, c.nodes[2].knows)
		}
	}
}

func TestRecordsBeyondTheLimitAreCounted(t *testing.T) {
	m := newChain(t, 1, 1).nodes[0]
	for i := range MaxRecords + 3 {
		packet := appendRecord([]byte{version, typeRecords}, newRecord(keyOf(sdk.NodeID(i+2), 0), 1, ""))
		if err := m.Receive(0, sdk.Neighbor{Interface: 1}, packet); err != nil {
			t.Fatal(err)
		}
	}
	if m.Len() != MaxRecords || m.Refused != 3 {
		t.Errorf("%d records, %d refused", m.Len(), m.Refused)
	}
}

func FuzzReceive(f *testing.F) {
	r := newRecord(keyOf(2, 0), 1, numbered(1).encode()+Entry{Port: 1, Locator: "x"}.encode())
	f.Add(appendRecord([]byte{version, typeRecords}, r))
	f.Add(encodeDigests([]digest{{span{0, lastKey}, 5}}))
	f.Add(encodeIndex(span{0, lastKey}, []record{r}, true))
	f.Fuzz(func(t *testing.T, payload []byte) {
		c := newChain(t, 2, 1)
		c.nodes[0].Publish(0, numbered(2))
		c.run(time.Second)
		err := c.nodes[0].Receive(c.now, sdk.Neighbor{Interface: 1}, payload)
		if c.run(time.Minute); err != nil && c.nodes[0].Len() != 1 {
			t.Errorf("a message refused with %q left %d records", err, c.nodes[0].Len())
		}
	})
}

func TestARadioAnswersFewOfTheDigestsThatDiffer(t *testing.T) {
	c := newChain(t, 1, 1)
	node := c.nodes[0]
	node.InterfaceUp(0, sdk.Interface{Index: 1, MaxPayload: 1180, Shared: true})
	node.Publish(0, numbered(1))
	c.run(time.Second)
	answers := func(link uint32) int {
		c.sent = 0
		for neighbor := range uint64(10) {
			theirs := encodeDigests([]digest{{span{0, lastKey}, 1 + neighbor}})
			if err := node.Receive(c.now, sdk.Neighbor{Interface: link}, theirs); err != nil {
				t.Fatal(err)
			}
		}
		return c.sent
	}
	if radio, wire := answers(1), answers(2); radio != 1 || wire != 10 {
		t.Errorf("%d answers on the radio, and %d on the wire", radio, wire)
	}
	if c.now += radioRepairGap; answers(1) != 1 {
		t.Error("the radio did not answer again after its gap")
	}
}
