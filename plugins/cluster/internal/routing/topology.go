package routing

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxClusters = 1024
	// maxMembers fit a packet. A flood finds those that are left out.
	maxMembers = 200
	// maxGateways is the most that lie between two heads.
	maxGateways = acrossPair - 1
)

type topology struct {
	// clusters is the cluster-topology table (2.3), by head.
	clusters map[sdk.NodeID]*cluster
	// relayed remembers which advertisements this node has passed on.
	relayed ondemand.Floods[bool]

	// A head advertises at nextAdvert, or from earliestAdvert if its members changed.
	nextAdvert, earliestAdvert time.Duration
	advertised                 []sdk.NodeID
}

// cluster is an advertisement, and the way by which it came.
type cluster struct {
	wire.ClusterTopology
	gateway sdk.NodeID
	heard   time.Duration
}

// takeOffice puts off a new head's advertisement until its cluster has formed.
func (m *Machine) takeOffice() {
	m.nextAdvert = m.Now + 2*m.Config.HelloInterval + m.UpTo(m.Config.HelloInterval)
	m.earliestAdvert = m.nextAdvert
}

func (m *Machine) members() []sdk.NodeID {
	var members []sdk.NodeID
	for _, p := range m.peers {
		if p.twoWay && p.In(m.ID) && len(members) < maxMembers {
			members = append(members, p.Node)
		}
	}
	return members
}

func (m *Machine) advertiseCluster() {
	if m.place.Role != wire.Head || len(m.adjacent) == 0 || m.Now < m.earliestAdvert {
		return
	}
	members, interval := m.members(), m.settings.topologyInterval
	if m.Now < m.nextAdvert && slices.Equal(members, m.advertised) {
		return
	}
	m.advertised, m.earliestAdvert, m.nextAdvert = members, m.Now+interval/2, m.Now+interval-m.UpTo(interval/10)
	advert := wire.ClusterTopology{Flood: m.newFlood(), RelayHead: m.ID, ClusterHops: 1, Members: members}
	// Ticks of nodes that started together stay in step.
	m.After(m.UpTo(m.Config.HelloInterval/2), func() { m.passTopology(advert) })
}

// receiveTopology has gateways carry an advertisement from head to head (2.4, step 3).
func (m *Machine) receiveTopology(from sdk.Neighbor, advert wire.ClusterTopology) {
	sender, isHead := m.byAddress[from], m.place.Role == wire.Head
	if advert.Origin == m.ID || sender == nil || !sender.active() || !isHead && m.place.Role != wire.Gateway {
		return
	}
	relayed, first := m.relayed.Visit(m.Node, advert.ID())
	if relayed == nil {
		return
	}
	if old := m.clusters[advert.Origin]; first || old != nil && old.Flood == advert.Flood && nearer(advert, old.ClusterTopology) {
		m.recordCluster(&cluster{ClusterTopology: advert, gateway: sender.Node, heard: m.Now})
	}
	switch {
	case *relayed:
		return
	case isHead && int(advert.ClusterHops) < m.settings.topologyRadius && len(m.adjacent) > 1:
		advert.RelayHead, advert.ClusterHops, advert.Gateways = m.ID, advert.ClusterHops+1, 0
	case !isHead && advert.Gateways < maxGateways && m.chosenBy(sender):
		advert.Gateways++
	default:
		return
	}
	*relayed = true
	m.Relay(func() { m.passTopology(advert, sender) })
}

// passTopology sends towards the heads and this node's gateways. A head
// beside the sender has it already.
func (m *Machine) passTopology(advert wire.ClusterTopology, senders ...*peer) {
	m.spread(wire.Packet{Topology: &advert}, func(p *peer) bool {
		if p.Role == wire.Head {
			return !covered(p, senders...)
		}
		_, chosen := m.chosen[p.Node]
		return chosen && !slices.Contains(senders, p)
	})
}

func nearer(a, b wire.ClusterTopology) bool {
	return cmp.Or(cmp.Compare(a.ClusterHops, b.ClusterHops), cmp.Compare(a.Gateways, b.Gateways)) < 0
}

func (m *Machine) recordCluster(entry *cluster) {
	if m.clusters[entry.Origin] == nil && len(m.clusters) >= maxClusters {
		m.entriesRefused++
		return
	}
	m.clusters[entry.Origin] = entry
}

// expireClusters allows for one lost advertisement.
func (m *Machine) expireClusters() {
	maps.DeleteFunc(m.clusters, func(_ sdk.NodeID, entry *cluster) bool {
		return m.Now > entry.heard+2*m.settings.topologyInterval+m.Config.HelloInterval || m.peer(entry.gateway) == nil
	})
}

// clusterOf returns the latest advertisement that names a node, or nil.
func (m *Machine) clusterOf(node sdk.NodeID) *cluster {
	var latest *cluster
	for head, entry := range m.clusters {
		if head != node && !slices.Contains(entry.Members, node) {
			continue
		}
		if latest == nil || cmp.Or(cmp.Compare(entry.heard, latest.heard), cmp.Compare(head, latest.Origin)) > 0 {
			latest = entry
		}
	}
	return latest
}

// steer returns the neighbour that leads towards a node, if the tables know of
// one other than the sender.
func (m *Machine) steer(node sdk.NodeID, sender *peer) (sdk.Neighbor, bool) {
	if address, ok := m.addressOf(m.peer(node)); ok {
		return address, true
	}
	through := func(p *peer) (sdk.Neighbor, bool) {
		address, ok := m.addressOf(p)
		return address, ok && p != sender && !p.draining
	}
	for _, p := range m.peers {
		if address, ok := through(p); ok && p.reaches(node) {
			return address, true
		}
	}
	if entry := m.clusterOf(node); entry != nil {
		return through(m.peer(entry.gateway))
	}
	return sdk.Neighbor{}, false
}
