package gobgp

import (
	"net/netip"
	"sync"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// mergeBeyond is the backlog that is cheaper to pass on than to search.
const mergeBeyond = 16384

// inbox holds updates until the core can take them. GoBGP queues without bound
// behind a slow watcher, so put never waits, and a long backlog keeps one update
// for each prefix and peer.
type inbox struct {
	mu sync.Mutex
	// updates are in order of first arrival, so an End-of-RIB follows what came before it.
	updates []speaker.Update
	// places counts from the first update ever, of which taken have gone.
	places map[subject]int
	taken  int
}

type subject struct {
	prefix   netip.Prefix
	peer     netip.Addr
	endOfRIB bool
}

func subjectOf(update speaker.Update) subject {
	return subject{update.Prefix, update.Path.Peer, update.Kind == speaker.EndOfRIB}
}

// put reports whether the inbox was empty.
func (b *inbox) put(update speaker.Update) (first bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.places == nil && len(b.updates) >= mergeBeyond {
		b.places = map[subject]int{}
	}
	if b.places != nil {
		if place, waiting := b.places[subjectOf(update)]; waiting {
			b.updates[place-b.taken] = update
			return false
		}
		b.places[subjectOf(update)] = b.taken + len(b.updates)
	}
	b.updates = append(b.updates, update)
	return len(b.updates) == 1
}

func (b *inbox) take(limit int) (updates []speaker.Update, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	count := min(limit, len(b.updates))
	updates, b.updates = b.updates[:count:count], b.updates[count:]
	b.taken += count
	if len(b.updates) == 0 {
		// A map never shrinks.
		b.updates, b.places = nil, nil
	}
	for _, update := range updates {
		if place, indexed := b.places[subjectOf(update)]; indexed && place < b.taken {
			delete(b.places, subjectOf(update))
		}
	}
	return updates, len(b.updates) > 0
}
