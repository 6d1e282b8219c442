package routing

import (
	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// Report implements [sdk.Protocol].
func (m *Machine) Report(root sdk.Report) {
	top := root.At("cluster")
	m.ReportShared(top)
	state := top.At("state")
	state.Set("role", m.place.Role)
	state.Set("status", m.status)
	state.Set("degree", m.degree())
	if m.place.Role != wire.Undecided {
		state.Set("head", m.place.Head)
		m.reportMembers(top.At("members"))
	}
	state.At("counters").Set("role-changes", m.roleChanges)
	state.At("counters").Set("entries-refused", m.entriesRefused)
	for head, way := range m.adjacent {
		entry := top.At("adjacent-clusters").Entry("adjacent-cluster", "head", head).At("state")
		entry.Set("gateway", way.gateway.Node)
		entry.Set("hop-count", way.hops)
	}
	for head, known := range m.clusters {
		entry := top.At("clusters").Entry("cluster", "head", head).At("state")
		entry.Set("next-head", known.RelayHead)
		entry.Set("gateway", known.gateway)
		entry.Set("cluster-hops", known.ClusterHops)
		entry.Set("members", known.Members)
	}
	for node, known := range m.notices {
		if known.status != wire.Active {
			top.At("notices").Entry("notice", "node-id", node).At("state").Set("status", known.status)
		}
	}
}

// reportMembers lists the cluster as its head sees it.
func (m *Machine) reportMembers(members sdk.Report) {
	var links []wire.Link
	if m.place.Role == wire.Head {
		links = m.localTopology()
	} else if head := m.peer(m.place.Head); head != nil {
		links = append([]wire.Link{{Place: head.Place, TwoWay: true}}, head.links...)
	}
	for _, link := range links {
		if link.Node == m.ID || !link.TwoWay || !link.In(m.place.Head) {
			continue
		}
		status := wire.Active
		if link.Silent {
			status = wire.Silent
		}
		entry := members.Entry("member", "node-id", link.Node).At("state")
		entry.Set("role", link.Role)
		entry.Set("status", status)
	}
}
