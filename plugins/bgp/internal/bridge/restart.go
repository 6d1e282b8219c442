package bridge

import (
	"encoding/json"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	savedVersion = 1
	saveDelay    = 2 * time.Second
	// domainWait bounds the wait for the domain's prefixes after a restart of the daemon.
	domainWait = 10 * time.Second
	// A neighbour has sessionWait to come back, and then tableWait to send its
	// routes. One that sends no End-of-RIB is done after quietWait.
	sessionWait = 20 * time.Second
	tableWait   = 2 * time.Minute
	quietWait   = 3 * time.Second
)

// restart is this plugin's part in a graceful restart of its own (RFC 4724, 4.1).
type restart struct {
	started time.Duration
	// expected is how many prefixes the predecessor originated.
	expected           int
	domainKnown, begun bool
	// waiting says that a predecessor's routes stand in for some that are yet to come.
	waiting bool
	saving  bool
}

type saved struct {
	Version    int `json:"version"`
	Originated int `json:"originated"`
}

func (b *Bridge) start(start sdk.Start) {
	b.node, b.restart = start.Node, restart{started: b.now, waiting: start.Restarted}
	var before saved
	if start.Restarted && json.Unmarshal(start.Saved, &before) == nil && before.Version == savedVersion {
		b.restart.expected = before.Originated
	}
	b.configure(start.Config)
	b.lookUpNextHops()
	b.out.Add(sdk.WatchDomain{})
	// The timer runs out behind the core's answers to those.
	b.out.Add(sdk.SetTimer{ID: timerBegin, At: b.now})
	if !start.Restarted {
		b.out.Add(sdk.Synchronized{})
	}
}

// begin lets sessions start once the domain is as large as it was, because
// neighbours drop every route that is missing at our End-of-RIB.
func (b *Bridge) begin() {
	r := &b.restart
	switch {
	case r.begun || !r.domainKnown:
	case len(b.outward.originated) < r.expected && b.now < r.started+domainWait:
		b.out.Add(sdk.SetTimer{ID: timerBegin, At: r.started + domainWait})
	default:
		r.begun, b.unsettled = true, true
		b.saveSoon()
		b.wake()
	}
}

// synchronize lets the predecessor's routes go when the neighbours have sent theirs.
func (b *Bridge) synchronize() {
	if !b.restart.waiting {
		return
	}
	done := b.restart.begun && !b.table.Pending() && !b.nextHops.awaited()
	for _, n := range b.neighbors {
		done = done && b.heardOut(n)
	}
	if !done && b.now < b.restart.started+tableWait {
		b.out.Add(sdk.SetTimer{ID: timerSynchronize, At: b.now + time.Second})
		return
	}
	b.restart.waiting = false
	b.out.Add(sdk.Synchronized{})
}

func (b *Bridge) heardOut(n *neighbor) bool {
	if !n.status.Established() {
		return b.hindrance(n) != "" || b.now >= b.restart.started+sessionWait
	}
	if !n.status.LocalAddress.IsValid() {
		// What the session has negotiated is yet to be sampled.
		return false
	}
	for _, family := range model.Families {
		status := n.status.Families[family]
		if status.Active && !n.ended[family] && (status.SendsEndOfRIB || b.now < n.lastHeard+quietWait) {
			return false
		}
	}
	return true
}

func (b *Bridge) saveSoon() {
	if r := &b.restart; r.begun && !r.saving {
		r.saving = true
		b.out.Add(sdk.SetTimer{ID: timerSave, At: b.now + saveDelay})
	}
}

func (b *Bridge) save() {
	if b.restart.saving {
		b.restart.saving = false
		data, _ := json.Marshal(saved{savedVersion, len(b.outward.originated)}) // Two numbers cannot fail.
		b.out.Add(sdk.Save{Data: data})
	}
}
