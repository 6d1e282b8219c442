package table

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plan is the route of a prefix. One without ways discards the traffic.
type Plan struct {
	// Ways are the usable paths, best first, each with a hop of its own.
	Ways []Way
	// Width is how many of them are installed for unmarked traffic.
	Width int
}

// Equal compares two plans, either of which may be nil.
func (p *Plan) Equal(other *Plan) bool {
	return p == other || p != nil && other != nil && p.Width == other.Width && slices.Equal(p.Ways, other.Ways)
}

// Way is a path whose next hop resolves.
type Way struct {
	speaker.Path
	// Hop has no interface if it is reached through the domain, at a Metric.
	Hop      sdk.Neighbor
	Metric   uint32
	Internal bool
	Link     Link
}

// Link holds a session's two addresses, in an order on which both ends agree.
type Link [2]netip.Addr

// LinkBetween puts the end in the lower-numbered AS first.
func LinkBetween(localAS uint32, local netip.Addr, peerAS uint32, peer netip.Addr) Link {
	if localAS < peerAS {
		return Link{local, peer}
	}
	return Link{peer, local}
}

// key is as much of the first address as a [Way.Rank] has room for: all of an
// IPv4 address, and of an IPv6 address the subnet id and the last group.
func (l Link) key() uint32 {
	octets := l[0].As16()
	if l[0].Is6() {
		copy(octets[12:], octets[6:8])
	}
	return binary.BigEndian.Uint32(octets[12:])
}

// Cost is one end's share of a link's cost (Y.2615, 5.2). Each end sends its
// share as the MED and adds it to the MED that it receives, so both have the sum.
// No two rates together outweigh one step of priority.
func Cost(priority uint8, bitsPerSecond uint64) uint32 {
	const stepsPerDoubling, slowest = 8, 255
	steps := math.Round(stepsPerDoubling * math.Log2(max(float64(bitsPerSecond)/1000, 1)))
	return uint32(math.MaxUint8-priority)*2*(slowest+1) + slowest - uint32(min(steps, slowest))
}

// Rank orders the ways of different borders, lowest first. Without byLink, all
// that are equal in local preference and AS path length have the same.
func (w Way) Rank(byLink bool) uint64 {
	const prefBits, lengthBits, medBits, keyBits = 10, 4, 18, 32
	clamp := func(value uint32, bits int) uint64 { return min(uint64(value), 1<<bits-1) }
	rank := (1<<prefBits-1-clamp(w.LocalPref, prefBits))<<lengthBits | clamp(uint32(w.Length), lengthBits)
	rank <<= medBits + keyBits
	if byLink {
		rank |= clamp(w.MED, medBits)<<keyBits | uint64(w.Link.key())
	}
	return rank
}

// Order sorts ways by the decision process of RFC 4271, 9.1.2.2, with the link's
// addresses as the last word, and drops those that repeat a better one's hop.
func Order(ways []Way) []Way {
	var ordered []Way
	for len(ways) > 0 {
		chosen := best(ways)
		// A metric that changes no order must not make a full table's plans differ.
		chosen.Metric = 0
		ordered = append(ordered, chosen)
		ways = slices.DeleteFunc(ways, func(w Way) bool { return w.Hop == chosen.Hop })
	}
	return ordered
}

// best compares MEDs only within one neighbouring AS, which no sort can do.
func best(ways []Way) Way {
	contenders := slices.DeleteFunc(slices.Clone(ways), func(w Way) bool {
		return slices.ContainsFunc(ways, func(rival Way) bool {
			order := compareAttributes(rival, w)
			return order < 0 || order == 0 && rival.NeighborAS == w.NeighborAS && rival.MED < w.MED
		})
	})
	return slices.MinFunc(contenders, func(a, b Way) int {
		return cmp.Or(
			compareInternal(a, b), cmp.Compare(a.Metric, b.Metric), cmp.Compare(a.MED, b.MED),
			cmp.Compare(a.Link.key(), b.Link.key()), a.Link[0].Compare(b.Link[0]), a.Link[1].Compare(b.Link[1]))
	})
}

func compareAttributes(a, b Way) int {
	return cmp.Or(cmp.Compare(b.LocalPref, a.LocalPref), cmp.Compare(a.Length, b.Length), cmp.Compare(a.Origin, b.Origin))
}

func compareInternal(a, b Way) int {
	switch {
	case a.Internal == b.Internal:
		return 0
	case b.Internal:
		return -1
	}
	return 1
}
