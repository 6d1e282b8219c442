package wire

import (
	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Flood names a message that travels beyond the sender's neighbours.
type Flood struct {
	Origin sdk.NodeID
	Number uint16
}

// ID is the key under which a node remembers the message.
func (f Flood) ID() ondemand.FloodID {
	return ondemand.FloodID{Origin: f.Origin, Number: uint32(f.Number)}
}

func (f *Flood) layout(c *compact.Coder) {
	compact.Number(c, &f.Origin)
	compact.Number(c, &f.Number)
}

// ClusterTopology is message 3: the members of the origin's cluster.
type ClusterTopology struct {
	Flood
	// RelayHead is the last head that sent it, ClusterHops how many heads have,
	// and Gateways how many gateways have since.
	RelayHead             sdk.NodeID
	ClusterHops, Gateways uint8
	Members               []sdk.NodeID
}

func (t *ClusterTopology) layout(c *compact.Coder) {
	t.Flood.layout(c)
	compact.Number(c, &t.RelayHead)
	compact.Number(c, &t.ClusterHops)
	compact.Number(c, &t.Gateways)
	compact.List(c, &t.Members, compact.Number)
}

// Status is how a node takes part in the network (2.1.5, 2.1.6).
type Status uint8

// The statuses.
const (
	Active Status = iota
	Silent
	Left
)

func (s Status) String() string { return [...]string{"ACTIVE", "SILENT", "LEFT"}[s] }

// Notice tells the whole network of the origin's status.
type Notice struct {
	Flood
	Seq    uint32
	Status Status
	// Milliseconds is the length of a silence.
	Milliseconds uint32
}

func (n *Notice) layout(c *compact.Coder) {
	n.Flood.layout(c)
	compact.Number(c, &n.Seq)
	choice(c, "status", &n.Status, Left)
	compact.Number(c, &n.Milliseconds)
}
