package routing

import (
	"maps"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// repairWait is how long a repair waits for each link that it may cross.
	repairWait, radioRepairWait = 20 * time.Millisecond, 80 * time.Millisecond
	// After a failed search a radio rests for firstRest, and then twice as long
	// each time, up to longestRest.
	firstRest, longestRest = 2 * time.Second, 8 * time.Second
)

type discovery struct {
	requests ondemand.Floods[request]
	failures map[sdk.NodeID]failure
}

// failure is a search that found nothing.
type failure struct{ at, rest time.Duration }

// SendRequest implements [ondemand.Protocol]. A search tries the tables, then
// the heads and gateways, and then every node.
func (m *Machine) SendRequest(search *ondemand.Search) time.Duration {
	if search.Repair {
		return m.sendRepair(search)
	}
	failed, again := m.failures[search.Node]
	if search.Attempt > m.settings.requestRetries || again && search.Attempt > 0 {
		if m.OnRadio() {
			m.failures[search.Node] = failure{at: m.Now, rest: min(max(firstRest, 2*failed.rest), longestRest)}
		}
		return 0
	}
	m.NextSeq()
	request := wire.Request{
		Flood: m.newFlood(), Target: search.Node, Mode: wire.Backbone,
		Need: m.need(search.Node, nil), Back: m.AdvertiseSelf().Label,
	}
	to, wait := ondemand.Everyone, m.settings.requestTimeout<<search.Attempt
	switch {
	case again:
		request.Mode, wait = wire.Wide, 2*wait
	case search.Fresh || search.Attempt == min(2, m.settings.requestRetries):
		request.Mode = wire.Wide
	case search.Attempt == 0:
		to, request.Mode = m.firstStep(search.Node)
	}
	m.send(to, wire.Packet{Request: &request})
	return wait
}

// firstStep has a member ask its head, and a head its gateways (2.1, message 4).
func (m *Machine) firstStep(target sdk.NodeID) (sdk.Neighbor, wire.Mode) {
	if next, ok := m.steer(target, nil); ok {
		return next, wire.Steered
	}
	if head, ok := m.addressOf(m.peer(m.place.Head)); ok && m.place.Role == wire.Member {
		return head, wire.ToHead
	}
	return ondemand.Everyone, wire.Backbone
}

// Repairs implements [ondemand.Protocol]. A flood costs as much as many repairs,
// but a node that has forgotten its labels could be answered from upstream.
func (m *Machine) Repairs(route *ondemand.Route) bool { return !m.Forgetful() && !m.futile(route.Node) }

func (m *Machine) sendRepair(search *ondemand.Search) time.Duration {
	limits, wait := []uint8{2, 4}, repairWait
	if m.OnRadio() {
		// Broadcasts collide, and the neighbour that was lost is often still there.
		limits, wait = []uint8{1, 2, 2, 3, 4}, radioRepairWait
	}
	if search.Attempt >= len(limits) {
		return 0
	}
	limit := limits[search.Attempt]
	request := wire.Request{Flood: m.newFlood(), Target: search.Node, Mode: wire.Repair, Limit: limit, Need: m.need(search.Node, nil)}
	m.send(ondemand.Everyone, wire.Packet{Request: &request})
	return time.Duration(limit) * wait
}

// need returns the label that an answer must better to suit both this node and
// those before it.
func (m *Machine) need(target sdk.NodeID, theirs *ondemand.Label) *ondemand.Label {
	if route := m.Route(target); route.Known() && (theirs == nil || route.Better(*theirs)) {
		return new(route.Label)
	}
	return theirs
}

// futile reports whether a node has left, or was sought in vain just now.
func (m *Machine) futile(node sdk.NodeID) bool {
	if m.Route(node).Valid() {
		return false
	}
	failed, known := m.failures[node]
	return m.justLeft(node) || known && m.Now < failed.at+failed.rest
}

func (m *Machine) expireFailures() {
	maps.DeleteFunc(m.failures, func(node sdk.NodeID, failed failure) bool {
		return m.Route(node).Valid() || m.Now > failed.at+failed.rest+longestRest
	})
}

// SendError implements [ondemand.Protocol].
func (m *Machine) SendError(to sdk.Neighbor, lost []*ondemand.Route) {
	message := wire.RouteError{Nodes: make([]sdk.NodeID, len(lost))}
	for i, route := range lost {
		message.Nodes[i] = route.Node
	}
	m.send(to, wire.Packet{Error: &message})
}
