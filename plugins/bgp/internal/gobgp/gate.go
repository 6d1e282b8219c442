package gobgp

import (
	"net/netip"
	"sync"
	"time"
)

// gateWait outlasts GoBGP's first attempt to connect, which is within 4 s.
const gateWait = 5 * time.Second

// gate holds back the first sessions after a restart until all have exchanged
// OPENs. GoBGP waits only for the End-of-RIB of peers that it has heard from, and
// would send its own to the first, which then drops the routes of the others.
type gate struct {
	mu      sync.Mutex
	awaited map[netip.Addr]bool
	// opened is nil unless the gate is shut.
	opened chan struct{}
}

// shut waits for these peers, or until gateWait has passed.
func (g *gate) shut(peers map[netip.Addr]bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.awaited, g.opened = peers, make(chan struct{})
	time.AfterFunc(gateWait, g.open)
}

func (g *gate) open() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.opened != nil {
		close(g.opened)
		g.opened = nil
	}
}

func (g *gate) isShut() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.opened != nil
}

// pass blocks a peer's goroutine while others are awaited.
func (g *gate) pass(peer netip.Addr) {
	g.mu.Lock()
	opened, held := g.opened, g.awaited[peer]
	delete(g.awaited, peer)
	last := len(g.awaited) == 0
	g.mu.Unlock()
	if last {
		g.open()
	} else if held && opened != nil {
		<-opened
	}
}
