package bridge

import (
	"bytes"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// locals is the local MAC address list (3.6).
type locals struct {
	seen map[sdk.MAC]time.Duration
	// changed lists the hosts that came or went since TakeHosts.
	changed []sdk.MAC
}

func (b *Bridge) isLocal(mac sdk.MAC) bool {
	_, local := b.local.seen[mac]
	return local
}

func (b *Bridge) learn(now time.Duration, mac sdk.MAC) {
	if !b.isLocal(mac) {
		if len(b.local.seen) >= MaxLocalHosts {
			b.Counters.LocalHostsRefused++
			return
		}
		if _, remote := b.view.Hosts[mac]; remote {
			b.suspectLoop(now)
		}
		b.local.changed = append(b.local.changed, mac)
	}
	b.local.seen[mac] = now
}

func (b *Bridge) ageHosts(now time.Duration) {
	for mac, seen := range b.local.seen {
		if now >= seen+b.Config.Aging {
			b.forget(mac)
		}
	}
}

func (b *Bridge) forgetHosts() {
	for mac := range b.local.seen {
		b.forget(mac)
	}
}

func (b *Bridge) forget(mac sdk.MAC) {
	delete(b.local.seen, mac)
	b.local.changed = append(b.local.changed, mac)
}

// HostsChanged reports whether [Bridge.TakeHosts] has anything to return.
func (b *Bridge) HostsChanged() bool { return len(b.local.changed) > 0 }

// TakeHosts returns the hosts that came and went since the last call.
func (b *Bridge) TakeHosts() (came, went []sdk.MAC) {
	slices.SortFunc(b.local.changed, func(x, y sdk.MAC) int { return bytes.Compare(x[:], y[:]) })
	for _, mac := range slices.Compact(b.local.changed) {
		if b.isLocal(mac) {
			came = append(came, mac)
		} else {
			went = append(went, mac)
		}
	}
	b.local.changed = b.local.changed[:0]
	return came, went
}
