package gobgp

import (
	"net/netip"
	"sync"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// inbox holds updates until the core can take them. GoBGP queues without bound
// behind a slow watcher, so put never waits, and keeps one update for each
// prefix and peer.
type inbox struct {
	mu sync.Mutex
	// order is that of first arrival, so an End-of-RIB follows what came before it.
	order  []subject
	latest map[subject]speaker.Update
}

type subject struct {
	prefix   netip.Prefix
	peer     netip.Addr
	endOfRIB bool
}

// put reports whether the inbox was empty.
func (b *inbox) put(update speaker.Update) (first bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if first = len(b.order) == 0; b.latest == nil {
		b.latest = map[subject]speaker.Update{}
	}
	key := subject{update.Prefix, update.Path.Peer, update.Kind == speaker.EndOfRIB}
	if b.latest[key] = update; len(b.latest) > len(b.order) {
		b.order = append(b.order, key)
	}
	return first
}

func (b *inbox) take(limit int) (updates []speaker.Update, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	updates = make([]speaker.Update, min(limit, len(b.order)))
	for i := range updates {
		updates[i] = b.latest[b.order[i]]
		delete(b.latest, b.order[i])
	}
	if b.order = b.order[len(updates):]; len(b.order) == 0 {
		// A map never shrinks.
		b.order, b.latest = nil, nil
	}
	return updates, len(b.order) > 0
}
