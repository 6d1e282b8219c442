package routing

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// identity is this node's own entry.
type identity struct {
	node     sdk.NodeID
	mac      sdk.MAC
	sequence wire.Sequence
	// rival is the last other address heard with our id, and contested is when.
	rival     sdk.MAC
	contested time.Duration
	// nextReport limits the reports of a duplicate.
	nextReport time.Duration
}

// newIdentity starts the number just short of its wrap, so that the wrap is
// part of every node's first two minutes and of every test.
func newIdentity(node sdk.NodeID, random *rand.Rand) identity {
	return identity{node: node, sequence: wire.Sequence(0x10000 - 2*(1+random.IntN(32)))}
}

// takeMAC names the node after its first interface, or at random if that has
// no address.
func (id *identity) takeMAC(mac sdk.MAC, random *rand.Rand) {
	if id.mac != (sdk.MAC{}) {
		return
	}
	if mac == (sdk.MAC{}) {
		const locallyAdministered = 0x02
		mac[0] = locallyAdministered
		binary.BigEndian.PutUint32(mac[2:], random.Uint32())
	}
	id.mac = mac
}

func (id *identity) entry() wire.Entry {
	return wire.Entry{MAC: id.mac, Sequence: id.sequence, Node: id.node}
}

// hearSelf answers what others say of this node (6.2.2.2 b 3).
func (m *Machine) hearSelf(entry *wire.Entry) {
	ahead := entry.Sequence.After(m.self.sequence)
	switch {
	case m.startup.listening:
		if ahead || !m.startup.remembered {
			m.self.sequence = entry.Sequence.NextEven()
		}
		m.startup.remembered = true
	case ahead && entry.MAC != m.self.mac && !entry.Sequence.Broken():
		m.contest(entry)
	case ahead:
		m.self.sequence = entry.Sequence.NextEven()
		m.triggerSelf()
	case entry.Sequence.Broken():
		m.triggerSelf()
	}
}

// contest outbids another address that has our id. The memory of an earlier
// life gives way for good; only a living duplicate comes back with more.
func (m *Machine) contest(entry *wire.Entry) {
	if entry.MAC == m.self.rival {
		m.reportDuplicate(fmt.Sprintf("a node with MAC %s keeps advertising it", entry.MAC))
		if m.now < m.self.contested+m.config.Interval {
			return
		}
	}
	m.self.rival, m.self.contested = entry.MAC, m.now
	m.self.sequence = entry.Sequence + maxLag
	m.triggerSelf()
}

// hearNamesake handles an advertisement that was sent under our own id, which
// is harmless if two of our interfaces share a segment.
func (m *Machine) hearNamesake(from sdk.Neighbor, mac sdk.MAC) {
	if mac != m.self.mac {
		m.reportDuplicate(fmt.Sprintf("neighbour %s with MAC %s advertises it", from, mac))
	}
}

func (m *Machine) reportDuplicate(evidence string) {
	if m.self.nextReport == 0 || m.now >= m.self.nextReport {
		m.self.nextReport = m.now + m.config.Hold
		m.out.Add(sdk.DuplicateNode{Evidence: evidence})
	}
}
