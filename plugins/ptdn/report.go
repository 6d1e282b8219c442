package ptdn

import (
	"fmt"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

type counters struct {
	computations, forcedRollouts                uint64
	tablesSent, tablesReceived, tablesDiffering uint64
	retransmissions                             uint64
	recordsExpired, recordsRefused              uint64
	adjacenciesRefused, relaysRefused           uint64
}

func (c counters) report(state sdk.Report) {
	state.Set("computations", c.computations)
	state.Set("forced-rollouts", c.forcedRollouts)
	state.Set("tables-sent", c.tablesSent)
	state.Set("tables-received", c.tablesReceived)
	state.Set("tables-differing", c.tablesDiffering)
	state.Set("retransmissions", c.retransmissions)
	state.Set("records-expired", c.recordsExpired)
	state.Set("records-refused", c.recordsRefused)
	state.Set("adjacencies-refused", c.adjacenciesRefused)
	state.Set("relays-refused", c.relaysRefused)
}

func (p *protocol) Report(root sdk.Report) {
	ptdn := root.At("ptdn")
	state := ptdn.At("state")
	state.Set("converged", p.converged())
	state.Set("restarting", p.startup.restarting)
	state.Set("drained", p.origin.drained)
	p.counters.report(ptdn.At("counters/state"))
	p.reportAdjacencies(ptdn.At("adjacencies"))
	if p.tables.topology == nil {
		return
	}
	p.reportDomain(state)
	p.reportDatabase(ptdn.At("database"))
	p.reportBlocks(ptdn)
	for plane := range paths.Planes {
		p.reportPlane(ptdn, plane)
	}
}

func (p *protocol) reportDomain(state sdk.Report) {
	nodes := p.tables.topology.Nodes()
	state.Set("role", [...]string{"dominant", "backup", "member"}[min(p.index(), 2)])
	state.Set("dominant", p.dominant())
	if len(nodes) > 1 {
		state.Set("backup", nodes[1])
	}
	state.Set("nodes", len(nodes))
	state.Set("digest", p.tables.digest)
	source := "local"
	if p.delivery.delivered {
		source = "dominant"
	}
	state.Set("table-source", source)
}

func (p *protocol) reportAdjacencies(list sdk.Report) {
	for _, a := range p.adjacencies.all {
		state := list.Entry("adjacency", "interface", p.interfaces[a.Interface].Name, "address", a.Addr).At("state")
		state.Set("node-id", a.node)
		state.Set("cost", a.cost())
		switch {
		case a.stream.synced:
			state.Set("status", "full")
		case a.up():
			state.Set("status", "exchanging")
		default:
			state.Set("status", "calling")
		}
	}
}

func (p *protocol) reportDatabase(list sdk.Report) {
	for _, origin := range p.database.Origins() {
		record := p.database.Get(origin)
		_, reachable := p.tables.topology.Index(origin)
		var links []string
		for _, link := range record.Links {
			text := fmt.Sprintf("%d:%d", link.Neighbor, link.Cost)
			if link.Ranked != link.Cost {
				text += fmt.Sprintf("/%d", link.Ranked)
			}
			links = append(links, text)
		}
		state := list.Entry("record", "node-id", origin).At("state")
		state.Set("revision", record.Revision)
		state.Set("refresh", record.Refresh)
		state.Set("reachable", reachable)
		state.Set("drained", record.Drained)
		state.Set("links", links)
	}
}

func (p *protocol) reportBlocks(ptdn sdk.Report) {
	for index, block := range p.tables.topology.Blocks() {
		for number, ear := range block.Ears {
			ptdn.At("ears").Entry("ear", "block", index, "number", number).At("state").Set("nodes", ear)
		}
		for position, node := range block.Order {
			ptdn.At("st-numbers").Entry("node", "block", index, "node-id", node).At("state").Set("st-number", position+1)
		}
	}
}

func (p *protocol) reportPlane(ptdn sdk.Report, plane paths.Plane) {
	var byAlternate, byDualPlane, unprotected int
	for node, route := range p.rollout.Routes(plane) {
		hops := make([]string, len(route.NextHops))
		for i, hop := range route.NextHops {
			hops[i] = p.describeHop(hop)
		}
		state := ptdn.At("tables").Entry("route", "plane", plane, "node-id", node).At("state")
		state.Set("metric", route.Metric)
		state.Set("next-hop", hops[0])
		state.Set("backups", hops[1:])
		switch {
		case len(hops) == 1:
			unprotected++
		case route.NextHops[1].Plane == "":
			byAlternate++
		default:
			byDualPlane++
		}
	}
	state := ptdn.At("coverage").Entry("plane", "name", plane).At("state")
	state.Set("destinations", byAlternate+byDualPlane+unprotected)
	state.Set("by-alternate", byAlternate)
	state.Set("by-dual-plane", byDualPlane)
	state.Set("unprotected", unprotected)
}

func (p *protocol) describeHop(hop sdk.NextHop) string {
	text := fmt.Sprintf("%d%%%s", p.adjacencies.find(hop.Neighbor).node, p.interfaces[hop.Interface].Name)
	if hop.Plane != "" {
		text += ">" + hop.Plane
	}
	return text
}
