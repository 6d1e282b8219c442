package rib

import (
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// sharedHops remembers recent lists of hops. Thousands of destinations lie
// behind a few neighbours, and so need not each have a copy.
type sharedHops [256][]forwarding.Hop

// share returns a list equal to hops, which nobody may change.
func (s *sharedHops) share(hops []forwarding.Hop) []forwarding.Hop {
	if len(hops) == 0 {
		return nil
	}
	var hash uint32
	for i := range hops {
		address := hops[i].Addr.As16()
		const golden = 0x9e3779b1
		hash = (hash + hops[i].Interface + uint32(hops[i].Plane)<<8 + uint32(address[15])<<16 + uint32(address[13])<<24) * golden
	}
	slot := &s[hash>>24]
	if !slices.Equal(*slot, hops) {
		*slot = make([]forwarding.Hop, len(hops))
		copy(*slot, hops)
	}
	return *slot
}
