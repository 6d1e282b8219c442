// Package directory tells every node which prefixes lie behind which others.
//
// An origin packs its entries into numbered, versioned records. A changed
// record is flooded. What flooding misses is repaired by digests, sent at a
// rate that backs off, and not at all while the directory is empty.
//
// A Directory is a passive state machine, not safe for concurrent use.
package directory

import (
	"cmp"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Port is the UDP port of the directory's messages.
const Port = 6700

// MaxRecords is the most records that a node accepts. One holds about 170
// IPv4 prefixes.
const MaxRecords = 16384

const never = time.Duration(math.MaxInt64)

// Output receives a Directory's findings. It must not call the Directory.
type Output interface {
	// SendDirectory to a neighbour without an address is a multicast.
	SendDirectory(to sdk.Neighbor, payload []byte)
	// Learned and Forgot tell of other origins' entries. Where one replaces
	// another, the new is learned first.
	Learned(origin sdk.NodeID, entries []Entry)
	Forgot(origin sdk.NodeID, entries []Entry)
}

// Directory is one node's copy.
type Directory struct {
	// Refused counts records beyond MaxRecords.
	Refused uint64

	self   sdk.NodeID
	random *rand.Rand
	out    Output
	// records are sorted by key.
	records []record
	// holders counts the records that hold an entry: two while it moves.
	holders  map[originEntry]int32
	own      ownEntries
	links    []*link
	deadline time.Duration
}

type originEntry struct {
	origin  sdk.NodeID
	encoded string
}

// New returns an empty directory.
func New(self sdk.NodeID, random *rand.Rand, out Output) *Directory {
	return &Directory{
		self: self, random: random, out: out, deadline: never,
		holders: map[originEntry]int32{},
		own:     ownEntries{partOf: map[string]int{}, reclaimed: map[int]time.Duration{}},
	}
}

// Len is the number of records.
func (d *Directory) Len() int { return len(d.records) }

// All yields the entries of other origins.
func (d *Directory) All() iter.Seq2[sdk.NodeID, Entry] {
	return func(yield func(sdk.NodeID, Entry) bool) {
		for _, r := range d.records {
			for encoded := range entriesOf(r.body) {
				if e, ok := decodeEntry(encoded); ok && r.key.origin() != d.self && !yield(r.key.origin(), e) {
					return
				}
			}
		}
	}
}

// Receive takes a message, and returns an error if it is malformed.
func (d *Directory) Receive(now time.Duration, from sdk.Neighbor, payload []byte) error {
	m, err := decode(payload)
	l := d.link(from.Interface)
	if err != nil || l == nil {
		return err
	}
	for _, r := range m.records {
		d.receiveRecord(now, l, r)
	}
	for _, theirs := range m.digests {
		d.compareDigest(now, l, from, theirs)
	}
	if m.index != nil {
		d.compareIndex(now, l, from, *m.index)
	}
	return nil
}

func (d *Directory) receiveRecord(now time.Duration, l *link, r record) {
	held, known := d.get(r.key)
	switch {
	case known && held.newerThan(r.stamp):
		d.offer(now, l, r.key)
	case known && held.stamp == r.stamp:
	case !known && len(d.records) >= MaxRecords:
		d.Refused++
	case r.key.origin() == d.self && d.own.held:
		d.store(now, r)
	case r.key.origin() == d.self:
		d.reclaim(now, r)
	default:
		d.store(now, r)
		if learned := d.tally(r, +1); len(learned) > 0 {
			d.out.Learned(r.key.origin(), learned)
		}
		if forgotten := d.tally(held, -1); len(forgotten) > 0 {
			d.out.Forgot(r.key.origin(), forgotten)
		}
	}
}

// tally counts a record's entries in or out, and returns those that came or went.
func (d *Directory) tally(r record, step int32) []Entry {
	var changed []Entry
	for encoded := range entriesOf(r.body) {
		id := originEntry{r.key.origin(), encoded}
		before := d.holders[id]
		if d.holders[id] = before + step; before+step == 0 {
			delete(d.holders, id)
		}
		if before == 0 || before+step == 0 {
			if e, ok := decodeEntry(encoded); ok {
				changed = append(changed, e)
			}
		}
	}
	return changed
}

// store keeps a record and floods it.
func (d *Directory) store(now time.Duration, r record) {
	if i, known := d.search(r.key); known {
		d.records[i] = r
	} else {
		d.records = slices.Insert(d.records, i, r)
	}
	// The link it came from is no exception, since that may be a radio.
	for _, l := range d.links {
		d.offer(now, l, r.key)
		d.hasten(now, l, minDigestGap)
	}
}

func (d *Directory) search(k key) (int, bool) {
	return slices.BinarySearchFunc(d.records, k, func(r record, k key) int { return cmp.Compare(r.key, k) })
}

func (d *Directory) get(k key) (record, bool) {
	if i, known := d.search(k); known {
		return d.records[i], true
	}
	return record{}, false
}

func (d *Directory) within(keys span) []record {
	first, _ := d.search(keys.first)
	end, _ := d.search(keys.last + 1)
	return d.records[first:max(first, end)]
}
