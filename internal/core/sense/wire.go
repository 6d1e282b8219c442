package sense

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	version      = 1
	headerLength = 14
	reportLength = 5
	intervalUnit = 10 * time.Millisecond
)

// probe is the one message: version 1, reserved 1, sequence 2, node id 4, boot
// id 4, interval 2, then node id 4 and quality 1 for each neighbour heard.
type probe struct {
	sequence uint16
	node     sdk.NodeID
	// boot differs at each start of the sender.
	boot     uint32
	interval time.Duration
	reports  []byte
}

func (p probe) encode() []byte {
	b := append(make([]byte, 0, headerLength+len(p.reports)), version, 0)
	b = binary.BigEndian.AppendUint16(b, p.sequence)
	b = binary.BigEndian.AppendUint32(b, uint32(p.node))
	b = binary.BigEndian.AppendUint32(b, p.boot)
	b = binary.BigEndian.AppendUint16(b, uint16(min(max(p.interval/intervalUnit, 1), math.MaxUint16)))
	return append(b, p.reports...)
}

func decode(b []byte) (probe, error) {
	switch {
	case len(b) < headerLength || (len(b)-headerLength)%reportLength != 0:
		return probe{}, errors.New("probe has a wrong length")
	case b[0] != version:
		return probe{}, errors.New("probe has an unknown version")
	case binary.BigEndian.Uint16(b[12:]) == 0:
		return probe{}, errors.New("probe has no interval")
	}
	return probe{
		sequence: binary.BigEndian.Uint16(b[2:]),
		node:     sdk.NodeID(binary.BigEndian.Uint32(b[4:])),
		boot:     binary.BigEndian.Uint32(b[8:]),
		interval: time.Duration(binary.BigEndian.Uint16(b[12:])) * intervalUnit,
		reports:  b[headerLength:],
	}, nil
}

func (p *probe) report(node sdk.NodeID, quality float64) {
	p.reports = binary.BigEndian.AppendUint32(p.reports, uint32(node))
	p.reports = append(p.reports, byte(math.Ceil(quality*math.MaxUint8)))
}

// qualityOf returns how well the sender hears a node: 0 for not at all.
func (p probe) qualityOf(node sdk.NodeID) float64 {
	for b := p.reports; len(b) > 0; b = b[reportLength:] {
		if sdk.NodeID(binary.BigEndian.Uint32(b)) == node {
			return float64(b[4]) / math.MaxUint8
		}
	}
	return 0
}
