package wire

// ChildrenReport tells a parent the size of a branch (5.3.2.2.1).
type ChildrenReport struct {
	// Descendants includes the sender.
	Descendants, Requested uint16
}

func (r *ChildrenReport) layout(c *codec) {
	c.word(&r.Descendants)
	c.word(&r.Requested)
	c.require(r.Descendants > 0, "no descendants")
	c.require(r.Requested >= r.Descendants, "fewer addresses than descendants")
}

// Assignment gives a child its block (5.3.2.2.2). [NoBlock] takes it away.
type Assignment struct {
	Block       Block
	ParentLevel uint8
}

func (a *Assignment) layout(c *codec) {
	c.block(&a.Block)
	c.level(&a.ParentLevel)
	c.require(a.Block == NoBlock || a.Block.Valid() && a.Block.Begin != Coordinator, "impossible block")
}

// Leave asks a child to leave the network (5.3.2.2.23).
type Leave struct{ RemoveChildren bool }

func (l *Leave) layout(c *codec) { c.flags(&l.RemoveChildren) }

// Routed is a command that crosses several hops.
type Routed interface {
	Body
	// Travel counts a hop, and reports whether the command may take it.
	Travel() bool
}

// Odometer counts the hops of a [Routed] command, to end its life in a loop.
type Odometer struct{ Hops uint8 }

// Travel implements [Routed].
func (o *Odometer) Travel() bool {
	o.Hops++
	return o.Hops != 0
}

// RejoinNotify announces that a device has moved (5.3.2.2.20).
type RejoinNotify struct {
	// TTL is the radius of a broadcast, and 0 on the way to the old parent.
	TTL               uint8
	Device            Extended
	Previous, Current Address
	Odometer
}

func (n *RejoinNotify) layout(c *codec) {
	c.octet(&n.TTL)
	c.extended(&n.Device)
	c.address(&n.Previous)
	c.address(&n.Current)
	c.octet(&n.Hops)
}

// TraceRequest asks the device TTL hops along a route to answer (5.3.2.2.21).
type TraceRequest struct{ TTL, Sequence uint8 }

func (r *TraceRequest) layout(c *codec) {
	c.octet(&r.TTL)
	c.octet(&r.Sequence)
	c.require(r.TTL > 0, "TTL of zero")
}

// TraceReply answers a [TraceRequest] (5.3.2.2.22).
type TraceReply struct {
	Sequence uint8
	Odometer
}

func (r *TraceReply) layout(c *codec) {
	c.octet(&r.Sequence)
	c.octet(&r.Hops)
}
