package routing

import (
	"errors"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

const (
	// maxCollected is the most copies of a request that a target chooses from.
	maxCollected = 16
	// echoTime is how long a node listens for the next to pass a reply on.
	echoTime = 25 * time.Millisecond
)

// answer is what a target has replied.
type answer struct {
	self  ondemand.Advert
	paths []wire.Path
}

// collect takes a copy of a request at its target.
func (r *Router) collect(record *discovery, request wire.Request) {
	if len(record.copies) == maxCollected {
		return
	}
	record.copies = append(record.copies, request.Path)
	if request.SeqKnown {
		r.RaiseSeq(request.Seq)
	}
	switch {
	case len(record.copies) == 1:
		r.After(r.selectionTime, func() { r.choose(record, request.Discovery) })
	case record.answer != nil && len(record.answer.paths) == 1 && disjoint(record.answer.paths[0], request.Path):
		record.answer.paths = append(record.answer.paths, request.Path)
		r.reply(record, request.Discovery, 1)
	}
}

// choose is 2.1.2. The number is new, so that every node on the paths can take
// them whatever it has promised other sources.
func (r *Router) choose(record *discovery, d wire.Discovery) {
	r.NextSeq()
	record.answer = &answer{self: r.AdvertiseSelf(), paths: earliestDisjoint(record.copies)}
	for i := range record.answer.paths {
		r.reply(record, d, i)
	}
}

// earliestDisjoint returns the first two paths that share no relay, or else the
// first path alone.
func earliestDisjoint(copies []wire.Path) []wire.Path {
	for i, first := range copies {
		for _, second := range copies[i+1:] {
			if disjoint(first, second) {
				return []wire.Path{first, second}
			}
		}
	}
	return []wire.Path{copies[0]}
}

func (r *Router) reply(record *discovery, d wire.Discovery, index int) {
	paths := record.answer.paths
	reply := wire.Reply{Discovery: d, Second: index == 1, Route: record.answer.self, Path: paths[index]}
	if len(paths) == 2 {
		reply.Other = paths[1-index]
	}
	r.sendReply(record, reply)
}

// sendReply multicasts, so that the reply is overheard. Nothing acknowledges
// that, so unless the next node is heard to pass it on, a unicast follows.
func (r *Router) sendReply(record *discovery, reply wire.Reply) {
	r.Counters.RepliesSent++
	r.send(ondemand.Everyone, wire.Message{Reply: &reply})
	next, _ := nodeBefore(reply, r.ID)
	if next == reply.Source && !r.OnRadio() {
		return
	}
	r.After(echoTime, func() {
		route := r.Route(reply.Target)
		neighbor := r.NeighborNamed(next)
		if !record.echoed[indexOf(reply)] && neighbor != nil && (route.Valid() || reply.Target == r.ID) {
			r.send(neighbor.Neighbor, wire.Message{Reply: &reply})
		}
	})
}

func (r *Router) receiveReply(from sdk.Neighbor, sender sdk.NodeID, reply wire.Reply) error {
	next, onPath := nodeBefore(reply, sender)
	if !onPath {
		return errors.New("the reply's sender is not on its path")
	}
	record := r.visit(reply.Discovery)
	if record == nil {
		return nil
	}
	hop := ondemand.Hop{Neighbor: from, Advert: reply.Route, Order: uint8(indexOf(reply))}
	if next == r.ID {
		r.takePrimary(record, reply, hop)
		return nil
	}
	if before, _ := nodeBefore(reply, r.ID); before == sender {
		record.echoed[indexOf(reply)] = true
	}
	hop.Order = orderBackup
	r.overhear(record, reply, hop, next)
	return nil
}

// takePrimary installs a hop of a primary path, and passes the reply on. It
// speaks of its own route, which a later reply for another source may have set.
func (r *Router) takePrimary(record *discovery, reply wire.Reply, hop ondemand.Hop) {
	if record.passed[indexOf(reply)] && reply.Source != r.ID {
		return
	}
	record.passed[indexOf(reply)] = true
	route := r.Learn(reply.Target, hop)
	switch {
	case !route.Valid():
	case reply.Source == r.ID:
		r.notePrimary(reply, hop.Neighbor)
	default:
		reply.Route = r.Advertise(route, ondemand.RankStep)
		// Nodes that overhear the reply may come to rely on this one too.
		route.AddPrecursor(ondemand.Everyone)
		r.sendReply(record, reply)
	}
}

// nodeBefore returns the node to which another passes a reply, if it is on the path.
func nodeBefore(reply wire.Reply, node sdk.NodeID) (before sdk.NodeID, onPath bool) {
	at := slices.Index(reply.Path, node)
	if node == reply.Target {
		at = len(reply.Path)
	}
	if at > 0 {
		return reply.Path[at-1], true
	}
	return reply.Source, at == 0
}

func indexOf(reply wire.Reply) int {
	if reply.Second {
		return orderSecond
	}
	return orderFirst
}
