package table

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// class is the prefixes of one family that have the same paths. nil has none.
type class struct {
	key    string
	family model.Family
	// paths are sorted by peer, and never change.
	paths []speaker.Path
	plan  *Plan
	size  int
}

func (c *class) list() []speaker.Path {
	if c == nil {
		return nil
	}
	return c.paths
}

// with returns the paths that an update leaves.
func (c *class) with(update speaker.Update) []speaker.Path {
	paths := c.list()
	at, found := slices.BinarySearchFunc(paths, update.Path.Peer, func(p speaker.Path, peer netip.Addr) int { return p.Peer.Compare(peer) })
	rest := paths[at:]
	if found {
		rest = rest[1:]
	}
	if update.Kind == speaker.Withdraw {
		return slices.Concat(paths[:at], rest)
	}
	return slices.Concat(paths[:at], []speaker.Path{update.Path}, rest)
}

func appendKey(key []byte, family model.Family, paths []speaker.Path) []byte {
	key = append(key, byte(family))
	for _, p := range paths {
		peer, hop := p.Peer.As16(), p.NextHop.As16()
		key = append(append(key, peer[:]...), hop[:]...)
		for _, number := range [...]uint32{p.LocalPref, p.MED, p.NeighborAS, uint32(p.Length), uint32(p.Origin)} {
			key = binary.BigEndian.AppendUint32(key, number)
		}
	}
	return key
}
