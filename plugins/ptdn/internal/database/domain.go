package database

import (
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"slices"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// Domain is the part of the network that a node reaches over links which both
// ends report.
type Domain struct {
	// Nodes are in order of id.
	Nodes []paths.Node
	Links []paths.Link
	// Digest covers the members' revisions as well as their links, so a
	// topology that returns does so under a new name.
	Digest wire.Digest
	// Whole says that no member reports a link that the other end does not.
	Whole bool
}

// Domain returns the database's picture of the network. The node's own record
// must be present.
func (d *Database) Domain() Domain {
	domain := Domain{Whole: true}
	members := []*Entry{d.entries[d.self]}
	seen := map[sdk.NodeID]bool{d.self: true}
	for i := 0; i < len(members); i++ {
		member := members[i]
		for _, link := range member.Links {
			other := d.entries[link.Neighbor]
			back, ok := other.LinkTo(member.Origin)
			if !ok {
				domain.Whole = false
				continue
			}
			if !seen[other.Origin] {
				seen[other.Origin] = true
				members = append(members, other)
			}
			if member.Origin < other.Origin {
				domain.Links = append(domain.Links, paths.Link{
					A: member.Origin, B: other.Origin,
					Cost: max(link.Cost, back.Cost), Ranked: max(link.Ranked, back.Ranked),
				})
			}
		}
	}
	slices.SortFunc(members, func(x, y *Entry) int { return cmp.Compare(x.Origin, y.Origin) })
	hash := fnv.New64a()
	for _, member := range members {
		domain.Nodes = append(domain.Nodes, paths.Node{ID: member.Origin, Drained: member.Drained})
		hash.Write(binary.BigEndian.AppendUint64(nil, member.checksum))
	}
	domain.Digest = wire.Digest(hash.Sum64())
	return domain
}

// LinkTo finds a record's link to a neighbour. A nil entry has none.
func (e *Entry) LinkTo(neighbor sdk.NodeID) (wire.Link, bool) {
	if e == nil {
		return wire.Link{}, false
	}
	i, ok := slices.BinarySearchFunc(e.Links, neighbor, func(l wire.Link, id sdk.NodeID) int {
		return cmp.Compare(l.Neighbor, id)
	})
	if !ok {
		return wire.Link{}, false
	}
	return e.Links[i], true
}
