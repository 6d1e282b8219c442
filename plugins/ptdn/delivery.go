package ptdn

import (
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// A node asks for its table once the topology has lasted requestDelay, and
	// the nodes spread their requests so as not to crowd the dominant one.
	requestDelay         = 250 * time.Millisecond
	requestSpreadPerNode = 2 * time.Millisecond
	firstRequestTimeout  = 2 * time.Second
	maxRequestTimeout    = time.Minute
	// maxRelayBytes bounds the requests and tables that wait for one link.
	maxRelayBytes = wire.MaxMessage
)

// delivery is the exchange of tables for the latest topology (7.2). Each node
// asks until it is answered, so the dominant node keeps no list of debts, and
// its successor needs no handover.
type delivery struct {
	delivered bool
	requestAt time.Duration
	timeout   time.Duration
	// The dominant node keeps its solver until it has served every node.
	solver *paths.Solver
	served map[sdk.NodeID]bool
}

// dominant is the node with the lowest address (7.2).
func (p *protocol) dominant() sdk.NodeID { return p.tables.topology.Nodes()[0] }

func (p *protocol) beginDelivery() {
	if p.dominant() == p.self {
		p.delivery = delivery{delivered: true, requestAt: never}
		return
	}
	spread := time.Duration(len(p.tables.topology.Nodes())) * requestSpreadPerNode
	p.delivery = delivery{
		requestAt: p.now + requestDelay + time.Duration(p.random.Int64N(int64(spread))),
		timeout:   firstRequestTimeout + spread,
	}
}

func (p *protocol) requestTable() time.Duration {
	d := &p.delivery
	if p.now >= d.requestAt {
		d.requestAt = p.now + d.timeout
		d.timeout = min(2*d.timeout, maxRequestTimeout)
		p.relay(p.dominant(), wire.Request{Envelope: p.envelope(p.self)})
	}
	return d.requestAt
}

func (p *protocol) envelope(node sdk.NodeID) wire.Envelope {
	return wire.Envelope{Digest: p.tables.digest, Node: node, HopLimit: uint16(len(p.tables.topology.Nodes()))}
}

// admit spends a hop of a message. One about another topology is of no use.
func (p *protocol) admit(envelope *wire.Envelope) bool {
	if p.tables.topology == nil || envelope.Digest != p.tables.digest || envelope.HopLimit == 0 {
		return false
	}
	envelope.HopLimit--
	return true
}

func (p *protocol) receiveRequest(request wire.Request) {
	if !p.admit(&request.Envelope) {
		return
	}
	if p.dominant() != p.self {
		p.relay(p.dominant(), request)
		return
	}
	index, ok := p.tables.topology.Index(request.Node)
	if !ok {
		return
	}
	d := &p.delivery
	if d.solver == nil {
		d.solver, d.served = p.tables.topology.Solver(), map[sdk.NodeID]bool{}
	}
	p.counters.tablesSent++
	p.relay(request.Node, wire.Delivery{Envelope: p.envelope(request.Node), Table: wire.EncodeTable(d.solver.Table(index))})
	d.served[request.Node] = true
	if len(d.served) == len(p.tables.topology.Nodes())-1 {
		d.solver, d.served = nil, nil
	}
}

func (p *protocol) receiveDelivery(from *adjacency, message wire.Delivery) {
	if !p.admit(&message.Envelope) {
		return
	}
	if message.Node != p.self {
		p.relay(message.Node, message)
		return
	}
	if p.delivery.delivered {
		return
	}
	table, err := wire.DecodeTable(message.Table, len(p.tables.topology.Nodes()), p.index())
	if err != nil {
		p.out.Add(sdk.Malformed{From: from.Neighbor, Reason: "table: " + err.Error()})
		return
	}
	p.counters.tablesReceived++
	p.delivery = delivery{delivered: true, requestAt: never}
	if !table.Equal(p.tables.table) {
		p.counters.tablesDiffering++
		p.out.Logf(slog.LevelWarn, "the table from dominant node %d replaces a different one computed here", p.dominant())
		p.tables.table = table
		p.beginRollout()
	}
}

// relay sends a message one hop along the shortest path to a node.
func (p *protocol) relay(to sdk.NodeID, message wire.Message) {
	index, ok := p.tables.topology.Index(to)
	if !ok || to == p.self {
		return
	}
	links := p.adjacencies.byNode[p.tables.table.Choice(paths.Shortest, index).Hops()[0].Node]
	if len(links) > 0 && !links[0].stream.relays.push(wire.Encode(message)) {
		p.counters.relaysRefused++
	}
}

// relayQueue holds encoded messages that wait for a link.
type relayQueue struct {
	messages [][]byte
	size     int
}

func (q *relayQueue) push(message []byte) bool {
	if q.size+len(message) > maxRelayBytes {
		return false
	}
	q.messages = append(q.messages, message)
	q.size += len(message)
	return true
}

func (q *relayQueue) pop() []byte {
	if len(q.messages) == 0 {
		q.messages = nil
		return nil
	}
	message := q.messages[0]
	q.messages = q.messages[1:]
	q.size -= len(message)
	return message
}
