package routing

import "github.com/weftnos/weft/plugins/sdk"

type counters struct {
	full, incremental               uint64
	sent, received, malformed       uint64
	nextHopChanges, routesBroken    uint64
	routesRefused, neighborsRefused uint64
	hostsRefused                    uint64
}

// Report implements [sdk.Protocol].
func (m *Machine) Report(root sdk.Report) {
	state := root.At("dsdv/state")
	state.Set("mac", m.self.mac)
	state.Set("sequence", m.self.sequence)
	state.Set("draining", m.draining)
	m.counters.report(state.At("counters"))
	for r := range m.table.all {
		if r.numbered || r.via != nil {
			m.reportRoute(r, root.At("dsdv/routes").Entry("route", "node-id", r.node).At("state"))
		}
	}
	m.reportHosts(root.At("dsdv/hosts"))
	for _, n := range m.neighbors {
		m.reportNeighbor(n, root.At("dsdv/neighbors"))
	}
}

func (c *counters) report(at sdk.Report) {
	at.Set("full-advertisements", c.full)
	at.Set("incremental-advertisements", c.incremental)
	at.Set("messages-sent", c.sent)
	at.Set("messages-received", c.received)
	at.Set("messages-malformed", c.malformed)
	at.Set("next-hop-changes", c.nextHopChanges)
	at.Set("routes-broken", c.routesBroken)
	at.Set("routes-refused", c.routesRefused)
	at.Set("hosts-refused", c.hostsRefused)
	at.Set("neighbors-refused", c.neighborsRefused)
}

func (m *Machine) reportRoute(r *route, state sdk.Report) {
	state.Set("node-id", r.node)
	state.Set("status", r.status())
	if r.numbered {
		state.Set("mac", r.mac)
		state.Set("sequence", r.sequence)
	}
	if r.via != nil {
		state.Set("metric", r.metric)
		state.Set("hops", r.hops)
		state.Set("next-hop", r.via.node)
		state.Set("interface", m.interfaceOf(r.via).Name)
	}
}

func (r *route) status() string {
	switch {
	case r.valid():
		return "VALID"
	case r.via != nil:
		return "RENEWING"
	default:
		return "HELD_DOWN"
	}
}

func (m *Machine) reportNeighbor(n *neighbor, list sdk.Report) {
	name := m.interfaceOf(n).Name
	state := list.Entry("neighbor", "interface", name, "address", n.Addr).At("state")
	state.Set("interface", name)
	state.Set("address", n.Addr)
	state.Set("node-id", n.node)
	state.Set("status", n.status())
	if n.twoWay {
		state.Set("metric", n.metric)
	}
}

func (n *neighbor) status() string {
	switch {
	case n.usable():
		return "UP"
	case n.twoWay:
		return "SILENT"
	default:
		return "ONE_WAY"
	}
}
