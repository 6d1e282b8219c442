package wire

// GroupJoin is G-JREQ (5.3.2.2.9), with the options of table 37.
type GroupJoin struct {
	Group                                  Address
	AsGC, ToMC, ToGC                       bool
	ReplyRequested, ActAsRouter, EndDevice bool
	Odometer
}

func (j *GroupJoin) layout(c *codec) {
	c.address(&j.Group)
	c.flags(&j.AsGC, &j.ToMC, &j.ToGC, &j.ReplyRequested, &j.ActAsRouter, &j.EndDevice)
	c.octet(&j.Hops)
}

// GroupJoinReply is G-JREP (5.3.2.2.10), with tables 38 and 39.
type GroupJoinReply struct {
	Group                            Address
	ActAsRouter                      bool
	Success, Failure, GCNotYetJoined bool
	Odometer
}

func (r *GroupJoinReply) layout(c *codec) {
	c.address(&r.Group)
	c.flags(&r.ActAsRouter)
	c.flags(&r.Success, &r.Failure, &r.GCNotYetJoined)
	c.octet(&r.Hops)
}

// GroupLeave is G-LREQ, from an end device to its agent (5.3.2.2.11).
type GroupLeave struct{ Group Address }

func (l *GroupLeave) layout(c *codec) { c.address(&l.Group) }

// GroupLeaveReply answers a [GroupLeave] (5.3.2.2.12).
type GroupLeaveReply struct{ Group Address }

func (r *GroupLeaveReply) layout(c *codec) { c.address(&r.Group) }
