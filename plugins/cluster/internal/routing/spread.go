package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// spread multicasts on each link that has a peer who needs the packet, and
// reports whether there was one.
func (m *Machine) spread(packet wire.Packet, needs func(*peer) bool) bool {
	var links []uint32
	for _, p := range m.peers {
		if !p.silent && needs(p) {
			for _, address := range p.addresses {
				links = append(links, address.Interface)
			}
		}
	}
	if len(links) == 0 {
		return false
	}
	slices.Sort(links)
	payload := packet.Encode()
	for _, link := range slices.Compact(links) {
		m.Send(sdk.Neighbor{Interface: link}, payload)
	}
	return true
}

// covered reports whether a peer has heard one of the senders.
func covered(p *peer, senders ...*peer) bool {
	return slices.ContainsFunc(senders, func(sender *peer) bool { return sender == p || sender.reaches(p.Node) })
}
