package wire

import (
	"errors"
	"hash/fnv"
	"math"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// MaxLinks is the most neighbours in a record.
const MaxLinks = 1024

const (
	flagDrained = 1
	// usualRecord is room for most records, in bytes.
	usualRecord = 96
)

// Record is what one node says of itself to the whole domain (7.1).
type Record struct {
	Origin sdk.NodeID
	// Revision counts changes of content, and Refresh the renewals since the
	// last. Keeping them apart lets a renewal leave every table as it is.
	Revision, Refresh uint32
	// Lifetime is what remains of it, to the millisecond.
	Lifetime time.Duration
	Drained  bool
	// Links are in order of neighbour, one for each.
	Links []Link
}

// Link stands for all the links to one neighbour, at the cost of the best.
type Link struct {
	Neighbor sdk.NodeID
	// Ranked is the cost as it was when it last passed the threshold of 9.2.
	Cost, Ranked uint32
}

// Checksum is the 64-bit FNV-1a hash of the origin, revision, flags and links.
func (m Record) Checksum() uint64 {
	hash := fnv.New64a()
	hash.Write(m.appendContent(make([]byte, 0, usualRecord)))
	return hash.Sum64()
}

func (m Record) encode() []byte {
	return m.appendContent(put(make([]byte, 0, usualRecord), typeRecord, uint64(m.Lifetime.Milliseconds()), uint64(m.Refresh)))
}

func (m Record) appendContent(b []byte) []byte {
	var flags uint64
	if m.Drained {
		flags = flagDrained
	}
	b = put(b, uint64(m.Origin), uint64(m.Revision), flags, uint64(len(m.Links)))
	for _, link := range m.Links {
		b = put(b, uint64(link.Neighbor), uint64(link.Cost), uint64(link.Ranked))
	}
	return b
}

func (r *reader) record() Record {
	m := Record{
		Lifetime: time.Duration(r.field("lifetime", 1, math.MaxUint32)) * time.Millisecond,
		Refresh:  r.uint32("refresh"),
		Origin:   r.node("origin"),
		Revision: r.uint32("revision"),
		Drained:  r.uint32("flags")&flagDrained != 0,
	}
	m.Links = make([]Link, r.count("number of links", MaxLinks))
	for i := range m.Links {
		link := Link{Neighbor: r.node("neighbour"), Cost: r.cost(), Ranked: r.cost()}
		if r.err == nil && (link.Neighbor == m.Origin || i > 0 && link.Neighbor <= m.Links[i-1].Neighbor) {
			r.err = errors.New("links are out of order, or lead back to the origin")
		}
		m.Links[i] = link
	}
	return m
}
