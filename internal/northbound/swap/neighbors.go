package swap

import "slices"

// neighbors has the owners of each link-local address.
type neighbors map[string][]*member

func newNeighbors(members []*member) neighbors {
	owners := neighbors{}
	for _, m := range members {
		for _, address := range m.Addresses {
			if !slices.Contains(owners[address], m) {
				owners[address] = append(owners[address], m)
			}
		}
	}
	return owners
}

// at returns the member that a hop leads to, or nil. An address is unique only
// on its link: of several owners, it is the nearest of those behind that hop.
func (n neighbors) at(from *member, hop Hop) *member {
	owners := n[hop.Address]
	if len(owners) == 1 {
		return owners[0]
	}
	for _, protocol := range []string{from.Active, from.Standby} {
		var nearest *member
		var least uint32
		for _, owner := range owners {
			path := from.Protocols[protocol].Paths[Destination{owner.ID, DefaultPlane}]
			if path.Interface == hop.Interface && path.Address == hop.Address && (nearest == nil || path.Metric < least) {
				nearest, least = owner, path.Metric
			}
		}
		if nearest != nil {
			return nearest
		}
	}
	return nil
}
