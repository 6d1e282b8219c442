package ptdn

import (
	"log/slog"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/ptdn/internal/channel"
	"github.com/weftnos/weft/plugins/sdk"
)

func (p *protocol) neighborUp(event sdk.NeighborUp) {
	if known := p.adjacencies.find(event.Neighbor); known != nil {
		if known.node == event.Node {
			return
		}
		p.forget(known, "its node id changed")
	}
	link, ok := p.interfaces[event.Interface]
	if !ok || event.Node == p.self {
		return
	}
	if len(p.adjacencies.all) == maxAdjacencies {
		p.counters.adjacenciesRefused++
		return
	}
	a := &adjacency{
		Neighbor:  event.Neighbor,
		node:      event.Node,
		channel:   channel.New(p.now, p.random),
		ends:      [2]netip.Addr{link.Addr, event.Addr},
		localCost: p.settings.cost(link),
	}
	slices.SortFunc(a.ends[:], netip.Addr.Compare)
	p.adjacencies.add(a)
}

func (p *protocol) neighborLost(event sdk.NeighborLost) {
	if event.Reason == sdk.LostTransmission {
		p.slowDown()
	}
	if a := p.adjacencies.find(event.Neighbor); a != nil {
		p.forget(a, event.Reason.String())
	}
}

func (p *protocol) interfaceDown(index uint32) {
	for _, a := range slices.Clone(p.adjacencies.all) {
		if a.Interface == index {
			p.forget(a, "link down")
		}
	}
	delete(p.interfaces, index)
}

// forget ends an adjacency with a neighbour that the core no longer senses.
func (p *protocol) forget(a *adjacency, reason string) {
	p.takeDown(a, reason)
	p.adjacencies.remove(a)
}

// takeDown stops using an adjacency, and calls the neighbour anew.
func (p *protocol) takeDown(a *adjacency, reason string) {
	a.channel.Reset(p.now)
	a.stream = stream{}
	if !a.up() {
		return
	}
	p.out.Logf(slog.LevelInfo, "adjacency with node %d on %s is down: %s", a.node, p.interfaces[a.Interface].Name, reason)
	a.remoteCost = 0
	p.rollout.Lose(a.Neighbor, p.out)
	p.adjacenciesChanged()
}

func (p *protocol) greeted(a *adjacency, cost uint32) {
	if !a.up() {
		p.out.Logf(slog.LevelInfo, "adjacency with node %d on %s is up", a.node, p.interfaces[a.Interface].Name)
	}
	if cost != a.remoteCost {
		a.remoteCost = cost
		p.adjacenciesChanged()
	}
}

// reprice follows a change of configuration or of a link's rate.
func (p *protocol) reprice() {
	changed := false
	for _, a := range p.adjacencies.all {
		cost := p.settings.cost(p.interfaces[a.Interface])
		changed = changed || cost != a.localCost
		a.localCost = cost
	}
	if changed {
		p.adjacenciesChanged()
	}
}

// adjacenciesChanged also repeats the rollout, because one of several parallel
// links can come or go without any record changing.
func (p *protocol) adjacenciesChanged() {
	p.adjacencies.reindex()
	p.scheduleOrigination()
	p.tables.relink = true
	p.scheduleComputation()
}
