package ondemand

import (
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	savedVersion = 1
	// seqReserve is how many sequence numbers one save covers.
	seqReserve = 4096
	// A restarted instance listens for recoveryTime to learn which of the old
	// routes carry traffic, and gives its searches until recoveryLimit.
	recoveryTime  = 3 * time.Second
	recoveryLimit = 15 * time.Second
	recoveryPoll  = 250 * time.Millisecond
)

// identity is what a node carries from one instance to the next.
type identity struct {
	seq   uint32
	saved saved

	started               time.Duration
	restarted, recovering bool
}

type saved struct {
	version uint8
	// epoch changes when the node has lost its routes.
	epoch uint16
	// seq is beyond every number that the node has used.
	seq   uint32
	notes []uint32
}

func (s *saved) layout(c *compact.Coder) {
	compact.Number(c, &s.version)
	compact.Number(c, &s.epoch)
	compact.Number(c, &s.seq)
	compact.List(c, &s.notes, compact.Number)
}

func (n *Node) start(e sdk.Start) {
	n.ID, n.Random = e.Node, rand.New(rand.NewPCG(e.Seed, uint64(e.Node)))
	n.started, n.restarted, n.recovering = n.Now, e.Restarted, e.Restarted
	n.requestID = uint16(n.Random.Uint32())
	err := compact.Decode(e.Saved, n.saved.layout)
	usable := err == nil && n.saved.version == savedVersion
	if !usable {
		if len(e.Saved) > 0 {
			n.Out.Logf(slog.LevelWarn, "the saved state is damaged or not of version %d: starting afresh", savedVersion)
		}
		n.saved = saved{version: savedVersion}
	}
	if !usable || !e.Restarted {
		n.saved.epoch = uint16(n.Random.Uint32())
	}
	n.seq = n.saved.seq + 1
	n.reserve()
	n.After(n.UpTo(n.Config.HelloInterval), n.tick)
	n.synchronize()
}

// synchronize lets an earlier instance's routes go, once those in use have
// been found again.
func (n *Node) synchronize() {
	age := n.Age()
	if n.recovering && (age < recoveryTime || age < recoveryLimit && len(n.running) > 0) {
		n.After(recoveryPoll, n.synchronize)
		return
	}
	n.recovering = false
	n.Out.Add(sdk.Synchronized{})
}

func (n *Node) stop(restarting bool) {
	// A last hello gives the successor a whole hold time to start in.
	n.greetAll(!restarting)
}

// Age returns how long this instance has run.
func (n *Node) Age() time.Duration { return n.Now - n.started }

// Forgetful reports whether neighbours may rely on labels that the node gave
// before it started. An old route could then lead back through it, so it must
// ask for a new sequence number.
func (n *Node) Forgetful() bool {
	if n.restarted {
		return n.Now < n.started+n.Config.HoldTime+n.Config.RouteTimeout
	}
	return n.Now < n.started+n.Config.HoldTime
}

// Seq returns the node's own sequence number.
func (n *Node) Seq() uint32 { return n.seq }

// NextSeq advances the node's sequence number, and returns it.
func (n *Node) NextSeq() uint32 {
	n.RaiseSeq(n.seq + 1)
	return n.seq
}

// RaiseSeq makes the node's sequence number at least seq. That is also how a
// node that lost its number catches up.
func (n *Node) RaiseSeq(seq uint32) {
	if Newer(seq, n.seq) {
		n.seq = seq
	}
	if !Newer(n.saved.seq, n.seq) {
		n.reserve()
	}
}

func (n *Node) reserve() {
	n.saved.seq = n.seq + seqReserve
	n.Out.Add(sdk.Save{Data: compact.Encode(n.saved.layout)})
}

// Notes returns what the protocol last gave to [Node.SaveNotes], in any instance.
func (n *Node) Notes() []uint32 { return n.saved.notes }

// SaveNotes keeps a few numbers for the next instance.
func (n *Node) SaveNotes(notes ...uint32) {
	n.saved.notes = notes
	n.reserve()
}
