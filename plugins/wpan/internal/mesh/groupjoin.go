package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// groupReplyWait is the wait for the answer to a group command.
	groupReplyWait = time.Second
	// gcDoubt is how many requests the GC may leave unanswered before the mesh
	// coordinator is asked where it is.
	gcDoubt = 2
)

// requestJoin sends a G-JREQ (5.5.8.2.1): from an end device to its parent, from
// a GC to the mesh coordinator, and else to the best of a nearby member, the GC
// and the mesh coordinator.
func (d *Device) requestJoin(g *group) {
	if g.unanswered >= max(1, d.mib.GetMaxMulticastJoinAttempts()) {
		g.unanswered = gcDoubt
		g.finishJoin(service.NoAck)
	}
	if !g.wanted() {
		return
	}
	g.requesting.After(d.patience(groupReplyWait, 32))
	if g.unanswered++; g.unanswered > gcDoubt {
		g.gcAddress = wire.Everyone
	}
	if !d.addressed() {
		return
	}
	request := &wire.GroupJoin{Group: g.Address, ReplyRequested: true}
	member, near := d.nearestMember(g.Address)
	g.askedMember = near && !g.GC && len(g.waiting) > 0 && g.unanswered == 1
	switch {
	case !d.tree.started:
		request.EndDevice, g.askedMember = true, true
		d.tell(d.tree.parent, d.tree.parentAddress, request, nil)
	case g.GC:
		request.AsGC, request.ToMC, request.ActAsRouter = true, true, true
		d.graft(g.Address, d.originate(wire.Coordinator, request))
	case g.askedMember:
		d.originate(member, request)
	case g.gcAddress != wire.Everyone:
		request.ToGC = true
		d.originate(g.gcAddress, request)
	default:
		request.ToMC = true
		d.originate(wire.Coordinator, request)
	}
}

func (d *Device) nearestMember(address wire.Address) (wire.Address, bool) {
	for _, reach := range d.view().Reached {
		if !reach.EndDevice && slices.Contains(reach.Groups, address) {
			return reach.Block.Begin, true
		}
	}
	return 0, false
}

func (d *Device) onGroupJoin(in arrival, request *wire.GroupJoin) {
	switch {
	case request.EndDevice:
		d.actAsAgent(in, request.Group)
	case in.Destination.Short != d.address():
		if next := d.passOn(in.Frame, request); next != 0 && request.ActAsRouter {
			d.graft(request.Group, in.from, next)
		}
	default:
		d.answerJoin(in, request)
	}
}

func (d *Device) answerJoin(in arrival, request *wire.GroupJoin) {
	g, now := d.group(request.Group), d.clock.Now
	reply := &wire.GroupJoinReply{Group: request.Group}
	switch {
	case g == nil || request.ToMC && !d.tree.coordinator:
	case request.AsGC:
		g.gcAddress, g.registeredUntil = in.Source.Short, d.groupLapse()
		d.graft(g.Address, in.from)
		reply.Success = true
	case g.GC, !request.ToMC && !request.ToGC && now < g.attachedUntil:
		g.servedUntil = d.groupLapse()
		reply.Success, reply.ActAsRouter = true, true
	case request.ToMC && now < g.registeredUntil && g.gcAddress != wire.Everyone:
		request.ToMC, request.ToGC, in.Destination.Short = false, true, g.gcAddress
		d.passOn(in.Frame, request)
		return
	default:
		reply.GCNotYetJoined = request.ToMC
	}
	if reply.Failure = !reply.Success; !request.ReplyRequested {
		return
	}
	if next := d.originate(in.Source.Short, reply); reply.ActAsRouter {
		d.graft(request.Group, next)
	}
}

// actAsAgent joins a group on behalf of an end device.
func (d *Device) actAsAgent(in arrival, address wire.Address) {
	if d.child(in.from) == nil {
		return
	}
	answer := func(status service.Status) {
		success := status == service.Success
		if g := d.groups[address]; g != nil && !success {
			g.cut(in.from)
		}
		d.tell(in.from, in.Source.Short, &wire.GroupJoinReply{
			Group: address, Success: success, Failure: !success, GCNotYetJoined: status == service.GCNotYetJoined,
		}, nil)
	}
	g := d.group(address)
	if g != nil && len(g.waiting) >= mac.MaxPeers {
		d.counters.overflows++
		g = nil
	}
	if g == nil {
		answer(service.TransactionOverflow)
		return
	}
	d.graftBranch(g, in.from, true)
	if d.clock.Now < g.attachedUntil {
		g.requesting.Within(d.patience(groupRefresh, 100))
		answer(service.Success)
		return
	}
	if g.waiting = append(g.waiting, answer); len(g.waiting) == 1 {
		g.unanswered = 0
		d.requestJoin(g)
	}
}

func (d *Device) onGroupJoinReply(in arrival, reply *wire.GroupJoinReply) {
	if in.Destination.Short != d.address() {
		if next := d.passOn(in.Frame, reply); next != 0 && reply.ActAsRouter {
			d.graft(reply.Group, in.from, next)
		}
		return
	}
	g := d.groups[reply.Group]
	switch {
	case g == nil || !g.wanted():
	case reply.Success:
		if reply.ActAsRouter {
			d.graft(g.Address, in.from)
		}
		if g.GC {
			g.gcAddress = d.address()
		} else if !g.askedMember {
			g.gcAddress = in.Source.Short
		}
		g.unanswered, g.attachedUntil = 0, d.groupLapse()
		g.requesting.After(d.patience(groupRefresh, 100))
		g.finishJoin(service.Success)
	case reply.GCNotYetJoined:
		g.finishJoin(service.GCNotYetJoined)
	default:
		g.gcAddress = wire.Everyone
	}
}

func (d *Device) onGroupLeave(in arrival, leave *wire.GroupLeave) {
	if g := d.groups[leave.Group]; g != nil {
		g.cut(in.from)
	}
	d.tell(in.from, in.Source.Short, &wire.GroupLeaveReply{Group: leave.Group}, nil)
}

func (d *Device) onGroupLeaveReply(reply *wire.GroupLeaveReply) {
	if g := d.groups[reply.Group]; g != nil {
		g.finishLeave(service.Success)
	}
}

func (g *group) finishLeave(status service.Status) {
	if done := g.leaving; done != nil {
		g.leaving = nil
		done(status)
	}
}

// multicastJoin is MHME-MULTICAST-JOIN.request.
func (d *Device) multicastJoin(c call, request service.MulticastJoin) {
	address := wire.Address(request.Group)
	switch existing := d.groups[address]; {
	case address == 0 || address == wire.Everyone:
		c.refuse(service.InvalidParameter, "a group address is from 1 to 65534")
	case !d.addressed():
		c.refuse(service.InvalidRequest, notJoined)
	case existing != nil && existing.Member:
		c.refuse(service.InvalidRequest, "already a member")
	case request.AsGC && !d.tree.started:
		c.refuse(service.InvalidRequest, "an end device cannot coordinate a group")
	case len(d.memberships()) >= maxMemberships || d.group(address) == nil:
		c.refuse(service.TransactionOverflow, "too many groups")
	default:
		d.becomeMember(c, d.group(address), request)
	}
}

func (d *Device) becomeMember(c call, g *group, request service.MulticastJoin) {
	wasGC := g.GC
	g.Member, g.GC, g.unanswered = true, wasGC || request.AsGC, 0
	if request.GCAddress != nil {
		g.gcAddress = wire.Address(*request.GCAddress)
	}
	g.waiting = append(g.waiting, func(status service.Status) {
		if status != service.Success {
			g.Member, g.GC = false, wasGC
		}
		d.advertise()
		c.confirm(status)
	})
	d.requestJoin(g)
}

// multicastLeave is MHME-MULTICAST-LEAVE.request. A mesh device says so in its
// hello and lets its branch lapse; an end device tells its agent (5.5.8.2.2).
func (d *Device) multicastLeave(c call, request service.MulticastLeave) {
	g := d.groups[wire.Address(request.Group)]
	if g == nil || !g.Member {
		c.refuse(service.InvalidRequest, "not a member")
		return
	}
	g.Member = false
	d.advertise()
	if d.tree.started || d.tree.parent == 0 {
		c.confirm(service.Success)
		return
	}
	g.finishLeave(service.NoAck)
	g.leaving = c.confirm
	d.tell(d.tree.parent, d.tree.parentAddress, &wire.GroupLeave{Group: g.Address}, nil)
	d.clock.After(d.patience(2*groupReplyWait, 8), func() { g.finishLeave(service.NoAck) })
}
