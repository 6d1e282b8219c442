package table

import (
	"net/netip"

	"github.com/gaissmai/bart"
)

// Prefixes numbers every prefix in a network. All of the network's tables
// share it, so that a route costs each of them four bytes and the longest
// match is searched once per destination instead of once per hop.
type Prefixes struct {
	numbers map[netip.Prefix]int32
	tree    bart.Table[int32]
	targets map[netip.Addr]*Target
}

// NewPrefixes returns an empty numbering.
func NewPrefixes() *Prefixes {
	return &Prefixes{numbers: map[netip.Prefix]int32{}, targets: map[netip.Addr]*Target{}}
}

func (p *Prefixes) number(prefix netip.Prefix) int32 {
	number, known := p.numbers[prefix]
	if !known {
		number = int32(len(p.numbers))
		p.numbers[prefix] = number
		p.tree.Insert(prefix, number)
	}
	return number
}

// Target is a destination address, prepared for lookups.
type Target struct {
	Addr netip.Addr
	// matches are the prefixes that hold Addr, longest first, without the
	// default route, whose number is fallback or else -1.
	matches  []int32
	fallback int32
	// known is how many prefixes existed when the matches were found.
	known int
}

// Target returns the one target for an address.
func (p *Prefixes) Target(addr netip.Addr) *Target {
	target := p.targets[addr]
	if target == nil {
		target = &Target{Addr: addr, fallback: -1}
		p.targets[addr] = target
	}
	return target
}

func (p *Prefixes) refresh(target *Target) {
	target.known, target.matches = len(p.numbers), target.matches[:0]
	for prefix, number := range p.tree.Supernets(netip.PrefixFrom(target.Addr, target.Addr.BitLen())) {
		if prefix.Bits() == 0 {
			target.fallback = number
		} else {
			target.matches = append(target.matches, number)
		}
	}
}
