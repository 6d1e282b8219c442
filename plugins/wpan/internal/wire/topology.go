package wire

// How much fits in [MaxFrame].
const (
	// HelloAddresses bounds the neighbours and groups of one [Hello] together.
	HelloAddresses = 32
	// ListAddresses bounds a [NeighborRequest] and a [Mismatch].
	ListAddresses = 46
	// ReplyNeighbors bounds a [NeighborReply].
	ReplyNeighbors = 15
	// LinkStateAddresses bounds a [LinkState].
	LinkStateAddresses = 17
)

// MaxHelloParts bounds the frames over which one hello is spread.
const MaxHelloParts = 40

// Hello describes a device and its links (5.3.2.2.3).
type Hello struct {
	TTL   uint8
	Block Block
	Level uint8
	HelloControl
	Neighbors, Groups []Address
	HelloExtension
}

// HelloControl is table 36. Its last three bits are reserved in the standard.
type HelloControl struct {
	Leaving, NoGroups, JoinedGroups, LeftGroups, AllGroups bool
	// Draining asks others to send no transit traffic through the sender.
	Draining bool
	// EndDevice says that the sender relays nothing.
	EndDevice bool
	// Solicit asks for hellos in return.
	Solicit bool
}

// HelloExtension follows the published fields of a [Hello].
type HelloExtension struct {
	// Origin names the sender through changes of address. Parent is zero for
	// the coordinator and for an orphan.
	Origin, Parent Extended
	// Sequence tells one flood from the next.
	Sequence uint16
	// Radius is the sender's meshTTLOfHello.
	Radius uint8
	// Part, from 0, and Parts spread a long list over several frames.
	Part, Parts uint8
}

func (h *Hello) layout(c *codec) {
	c.octet(&h.TTL)
	c.block(&h.Block)
	c.level(&h.Level)
	c.flags(&h.Leaving, &h.NoGroups, &h.JoinedGroups, &h.LeftGroups, &h.AllGroups,
		&h.Draining, &h.EndDevice, &h.Solicit)
	count(c, &h.Neighbors)
	count(c, &h.Groups)
	c.addresses(h.Neighbors)
	c.addresses(h.Groups)

	c.extended(&h.Origin)
	c.extended(&h.Parent)
	c.word(&h.Sequence)
	c.octet(&h.Radius)
	c.octet(&h.Part)
	c.octet(&h.Parts)
	c.require(h.Block.Valid(), "impossible block")
	c.require(h.Origin != 0, "no origin")
	c.require(h.TTL > 0 && h.TTL <= h.Radius, "TTL outside the radius")
	c.require(h.Part < h.Parts && h.Parts <= MaxHelloParts, "impossible part")
}

// NeighborRequest asks about devices whose hellos were missed (5.3.2.2.4).
type NeighborRequest struct{ Addresses []Address }

func (r *NeighborRequest) layout(c *codec) {
	ttl := uint8(1)
	c.octet(&ttl)
	c.countedAddresses(&r.Addresses)
}

// NeighborReply answers a [NeighborRequest] (5.3.2.2.5).
type NeighborReply struct{ Neighbors []NeighborInfo }

// NeighborInfo is an entry of a [NeighborReply].
type NeighborInfo struct {
	Block Block
	Level uint8
}

func (r *NeighborReply) layout(c *codec) {
	count(c, &r.Neighbors)
	for i := range r.Neighbors {
		c.block(&r.Neighbors[i].Block)
		c.octet(&r.Neighbors[i].Level)
		c.require(r.Neighbors[i].Block.Valid(), "impossible block")
	}
}

// LinkState is part of the sender's connectivity matrix (5.3.2.2.6). Row and
// column 0 are the sender's, and the rest follow Addresses.
type LinkState struct {
	Addresses []Address
	bitmap    []byte
}

// NewLinkState returns a matrix without links.
func NewLinkState(addresses []Address) *LinkState {
	state := &LinkState{Addresses: addresses}
	state.bitmap = make([]byte, state.bitmapOctets())
	return state
}

func (s *LinkState) rowOctets() int    { return len(s.Addresses)/8 + 1 }
func (s *LinkState) bitmapOctets() int { return s.rowOctets() * (len(s.Addresses) + 1) }

// Link sets a cell.
func (s *LinkState) Link(row, column int) {
	s.bitmap[row*s.rowOctets()+column/8] |= 1 << (column % 8)
}

// Linked reads a cell.
func (s *LinkState) Linked(row, column int) bool {
	return s.bitmap[row*s.rowOctets()+column/8]&(1<<(column%8)) != 0
}

func (s *LinkState) layout(c *codec) {
	c.countedAddresses(&s.Addresses)
	c.rest(&s.bitmap)
	c.require(len(s.bitmap) >= s.bitmapOctets(), "truncated bitmap")
}

// Mismatch names devices whose links are in doubt (5.3.2.2.7).
type Mismatch struct {
	TTL       uint8
	Addresses []Address
}

func (m *Mismatch) layout(c *codec) {
	c.octet(&m.TTL)
	c.countedAddresses(&m.Addresses)
}

// Probe tests a link: the MAC's acknowledgement is the answer (5.3.2.2.8).
type Probe struct{}

func (*Probe) layout(*codec) {}
