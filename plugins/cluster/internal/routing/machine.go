// Package routing is the state machine of cluster routing. Numbers in comments
// are sections of the paper.
package routing

import (
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/model"
	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// reviewDelay gathers the changes that one review considers.
const reviewDelay = 10 * time.Millisecond

// Machine is one node's instance.
type Machine struct {
	*ondemand.Node
	settings settings

	election
	neighborhood
	backbone
	topology
	discovery
	presence

	// greeting holds the hello of the event being handled.
	greeting                    [][]byte
	reviewDue                   bool
	roleChanges, entriesRefused uint64
}

type settings struct {
	displacementMargin, topologyRadius, requestRetries int
	topologyInterval, silenceTimeout, requestTimeout   time.Duration
}

// New returns an instance whose first event must be [sdk.Start].
func New() *Machine {
	m := &Machine{
		neighborhood: neighborhood{byAddress: map[sdk.Neighbor]*peer{}},
		topology:     topology{clusters: map[sdk.NodeID]*cluster{}},
		discovery:    discovery{failures: map[sdk.NodeID]failure{}},
		presence:     presence{notices: map[sdk.NodeID]*notice{}},
	}
	m.Node = ondemand.NewNode(m)
	return m
}

// Handle implements [sdk.Protocol].
func (m *Machine) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	m.Now, m.Out, m.greeting = now, out, nil
	if m.intercept(event) {
		return
	}
	m.Node.Handle(now, event, out)
	switch e := event.(type) {
	case sdk.Start:
		m.start(e.Restarted)
	case sdk.Stop:
		m.save()
	case sdk.Configure, sdk.Drain:
		m.reviewSoon()
	case sdk.InterfaceDown:
		m.dropAddresses(func(address sdk.Neighbor) bool { return address.Interface == e.Index })
	case sdk.NeighborLost:
		m.neighborLost(e)
	case sdk.Action:
		m.act(e)
	}
}

// intercept deals with events that the shared machinery must not see.
func (m *Machine) intercept(event sdk.Event) bool {
	switch e := event.(type) {
	case sdk.PathNeeded:
		if m.futile(e.Node) {
			m.Out.Add(sdk.NoPath{Node: e.Node})
			return true
		}
	case sdk.NeighborLost:
		return e.Reason == sdk.LostTransmission && m.forgive(e.Neighbor)
	}
	return false
}

// Configure implements [ondemand.Protocol].
func (m *Machine) Configure(data []byte) (ondemand.Config, error) {
	leaves, err := model.Decode(data)
	if err != nil {
		return ondemand.Config{}, err
	}

	m.settings = settings{
		displacementMargin: int(leaves.GetDisplacementMargin()),
		topologyRadius:     int(leaves.GetTopologyRadius()),
		requestRetries:     int(leaves.GetRequestRetries()),
		topologyInterval:   ondemand.Milliseconds(leaves.GetTopologyInterval()),
		silenceTimeout:     ondemand.Milliseconds(leaves.GetSilenceTimeout()),
		requestTimeout:     ondemand.Milliseconds(leaves.GetRequestTimeout()),
	}
	config := ondemand.ConfigOf(leaves)
	config.Proactive = true
	return config, nil
}

// Receive implements [ondemand.Protocol].
func (m *Machine) Receive(from sdk.Neighbor, payload []byte) error {
	packet, err := wire.Decode(payload)
	if err != nil || m.status != wire.Active {
		return err
	}
	m.heard(from)
	switch {
	case packet.Hello != nil:
		m.receiveHello(from, packet.Hello, packet.Local)
	case packet.Local != nil && m.byAddress[from] != nil:
		m.receiveLocal(from, packet.Local)
	}
	if packet.Topology != nil {
		m.receiveTopology(from, *packet.Topology)
	}
	if packet.Request != nil {
		m.receiveRequest(from, *packet.Request)
	}
	if packet.Reply != nil {
		m.receiveReply(from, *packet.Reply)
	}
	if packet.Error != nil {
		for _, node := range packet.Error.Nodes {
			m.ReceiveError(from, node)
		}
	}
	if packet.Notice != nil {
		m.receiveNotice(*packet.Notice)
	}
	return nil
}

// send transmits unless the node has said that it is silent or has left.
func (m *Machine) send(to sdk.Neighbor, packet wire.Packet) {
	if m.status == wire.Active {
		payload := packet.Encode()
		m.Send(to, payload)
		m.rememberUnicast(to, payload)
	}
}

func (m *Machine) newFlood() wire.Flood { return wire.Flood{Origin: m.ID, Number: m.NextRequestID()} }

func (m *Machine) start(restarted bool) {
	m.searchNetwork()
	m.restore(restarted)
	m.tick()
}

// tick does the periodic work, and comes early to lose a peer on time.
func (m *Machine) tick() {
	m.expirePeers()
	m.expireClusters()
	m.expireFailures()
	m.expireNotices()
	m.advertiseCluster()
	next := m.Now + m.Config.HelloInterval/2
	for _, p := range m.peers {
		next = min(next, p.expires)
	}
	m.After(next-m.Now, m.tick)
}

func (m *Machine) reviewSoon() {
	if m.reviewDue {
		return
	}
	m.reviewDue = true
	m.After(reviewDelay, func() {
		m.reviewDue = false
		m.review()
	})
}

// review derives the node's role and its gateways from its neighbourhood.
func (m *Machine) review() {
	if m.status != wire.Active || m.relearning() {
		return
	}
	m.elect()
	m.chooseGateways()
	if m.eager() && m.localChanged() {
		m.HelloSoon()
	}
}
