package wire

// Beacon is the mesh sublayer's part of a MAC beacon (table 40).
type Beacon struct {
	Level                             uint8
	AcceptMeshDevice, AcceptEndDevice bool
	ReliableBroadcast, SES, ASES      bool
	Orders                            Orders

	// Draining takes a reserved bit. The other fields follow the published
	// ones, and stand in for what a radio would tell the scanning device.
	Draining      bool
	Address       Address
	Channel, Page uint8
}

// Positions in the beacon's first 32 bits.
const (
	levelShift  = 4
	activeShift = 17
	wakeupShift = 21
)

type beaconFlag struct {
	shift int
	value *bool
}

func (b *Beacon) layout(c *codec) {
	flags := []beaconFlag{
		{12, &b.AcceptMeshDevice}, {13, &b.AcceptEndDevice}, {14, &b.ReliableBroadcast},
		{15, &b.SES}, {16, &b.ASES}, {25, &b.Draining},
	}
	packed := Version | uint32(b.Level)<<levelShift
	packed |= uint32(b.Orders.Active)<<activeShift | uint32(b.Orders.Wakeup)<<wakeupShift
	for _, flag := range flags {
		if *flag.value {
			packed |= 1 << flag.shift
		}
	}
	number(c, &packed, 4)
	c.require(packed&0x0f == Version, "unknown mesh version")
	b.Level = uint8(packed >> levelShift)
	b.Orders = Orders{Wakeup: uint8(packed>>wakeupShift) & 0x0f, Active: uint8(packed>>activeShift) & 0x0f}
	for _, flag := range flags {
		*flag.value = packed>>flag.shift&1 != 0
	}
	c.address(&b.Address)
	c.octet(&b.Channel)
	c.octet(&b.Page)
}

// Encode returns the beacon payload.
func (b Beacon) Encode() []byte {
	var c codec
	b.layout(&c)
	return c.data
}

// DecodeBeacon parses a beacon payload.
func DecodeBeacon(data []byte) (Beacon, error) {
	c := codec{reading: true, data: data}
	var beacon Beacon
	beacon.layout(&c)
	return beacon, c.err
}
