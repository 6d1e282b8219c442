package bridge

import (
	"cmp"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

type neighbor struct {
	model.Neighbor
	status speaker.PeerStatus
	// local is this end's address in the latest session.
	local netip.Addr
	// generation rises to reset the session.
	generation int
	// restarting holds until the first session after a restart of this plugin.
	restarting bool
	// shut says which prefix limit holds the session down, if one does.
	shut       *breach
	exceededAt time.Time
	nextHops   map[netip.Addr]bool
	watched    sdk.Neighbor
	ended      [len(model.Families)]bool
	lastHeard  time.Duration
}

func (b *Bridge) configureNeighbors() {
	former := b.neighbors
	b.neighbors = map[netip.Addr]*neighbor{}
	for _, config := range b.config.Neighbors {
		n := former[config.ID()]
		delete(former, config.ID())
		if n == nil {
			n = &neighbor{restarting: b.restart.waiting, nextHops: map[netip.Addr]bool{}}
		}
		if n.Enabled != config.Enabled || n.AcceptedLimit != config.AcceptedLimit || n.ReceivedLimit != config.ReceivedLimit {
			n.shut = nil
		}
		n.Neighbor, b.neighbors[config.ID()] = config, n
	}
	for _, n := range former {
		b.watch(n, sdk.Neighbor{})
	}
}

// link is the way to the neighbour itself.
func (b *Bridge) link(n *neighbor) sdk.Resolution { return b.nextHops.resolution(n.Address) }

// hindrance says why a neighbour can have no session, or is empty.
func (b *Bridge) hindrance(n *neighbor) string {
	switch {
	case !n.Enabled:
		return "it is disabled"
	case n.shut != nil:
		return n.shut.String()
	case n.Direct() && b.link(n).Interface == 0:
		return "it is on no link that is up, or BFD has lost it; a distant neighbour needs ebgp-multihop"
	}
	return ""
}

func (b *Bridge) cost(n *neighbor) uint32 {
	if b.draining {
		return table.Cost(0, 0)
	}
	return table.Cost(n.Priority, cmp.Or(n.Rate, b.link(n).Rate))
}

func (b *Bridge) settings() speaker.Settings {
	settings := speaker.Settings{
		Global: speaker.Global{AS: b.config.AS, ListenPort: b.config.ListenPort, RouterID: b.routerID()},
		Peers:  map[netip.Addr]speaker.Peer{},
	}
	for id, n := range b.neighbors {
		if n.shut != nil {
			settings.OverLimit = append(settings.OverLimit, id)
		}
		if b.hindrance(n) != "" {
			continue
		}
		peer := speaker.Peer{
			Session: n.Session, Generation: n.generation, Restarting: n.restarting,
			Import: n.Import, Export: n.Export, Resolved: b.resolvedHops(n),
		}
		if !n.Internal {
			peer.Cost = b.cost(n)
		}
		settings.Peers[id] = peer
	}
	return settings
}

// followSessions acts on what has changed in the speaker's status.
func (b *Bridge) followSessions() {
	status := b.speaker.Status()
	if status.Error != b.lastError && status.Error != "" {
		b.out.Logf(slog.LevelError, "%s", status.Error)
	}
	b.lastError = status.Error
	for _, id := range slices.SortedFunc(maps.Keys(b.neighbors), netip.Addr.Compare) {
		n := b.neighbors[id]
		was := n.status
		n.status = status.Peers[id]
		if n.status.Transitions != was.Transitions {
			b.out.Logf(slog.LevelInfo, "neighbor %s is up", n.Key)
			n.restarting, n.lastHeard, b.unsettled = false, b.now, true
		} else if was.Established() && !n.status.Established() {
			b.out.Logf(slog.LevelWarn, "neighbor %s is down: %s", n.Key, cmp.Or(b.hindrance(n), n.status.LastError, "it was reset"))
		}
		if local := n.status.LocalAddress; local.IsValid() && local != n.local {
			n.local, b.unsettled = local, true
		}
		for _, family := range model.Families {
			b.checkLimit(n, n.AcceptedLimit[family], b.table.Accepted(id, family), family, countAccepted)
			b.checkLimit(n, n.ReceivedLimit[family], n.status.Families[family].Received, family, countReceived)
		}
		b.watch(n, b.toWatch(n))
	}
}

// toWatch keeps BFD running while the neighbour has a session or paths. Ending
// it after that forgets a failure, so a neighbour may return without BFD.
func (b *Bridge) toWatch(n *neighbor) sdk.Neighbor {
	hasPaths := b.table.Accepted(n.ID(), model.IPv4)+b.table.Accepted(n.ID(), model.IPv6) > 0
	switch link := b.link(n); {
	case !n.BFD:
		return sdk.Neighbor{}
	case n.status.Established() && link.Interface != 0:
		return sdk.Neighbor{Interface: link.Interface, Addr: n.ID()}
	case n.status.Established() || hasPaths:
		return n.watched
	}
	return sdk.Neighbor{}
}

func (b *Bridge) watch(n *neighbor, next sdk.Neighbor) {
	if next == n.watched {
		return
	}
	if n.watched.Addr.IsValid() {
		b.out.Add(sdk.Watch{Neighbor: n.watched, Stop: true})
	}
	if n.watched = next; next.Addr.IsValid() {
		b.out.Add(sdk.Watch{Neighbor: next})
	}
}
