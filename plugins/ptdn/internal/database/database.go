// Package database holds the link-state records of a domain.
package database

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// MaxRecords is the most origins in a database.
const MaxRecords = paths.MaxNodes

// Entry is a stored record. Its Lifetime is the one it arrived with.
type Entry struct {
	wire.Record
	Expires  time.Duration
	checksum uint64
}

// compare orders two records of one origin. Revisions are serial numbers
// (RFC 1982). After a restart one revision can have two contents, and the
// checksum makes every node keep the same one until the origin overrules it.
func (e *Entry) compare(other *Entry) int {
	return cmp.Or(
		cmp.Compare(int32(e.Revision-other.Revision), 0),
		cmp.Compare(e.checksum, other.checksum),
		cmp.Compare(e.Refresh, other.Refresh),
	)
}

// Outcome is what became of a record that was offered.
type Outcome uint8

// The outcomes.
const (
	// Older and Same records change nothing.
	Older Outcome = iota
	Same
	// Renewed records have a new lifetime, and Changed ones new content.
	Renewed
	Changed
	// Refused records found the database full.
	Refused
)

// Database is the newest record of each origin.
type Database struct {
	self    sdk.NodeID
	entries map[sdk.NodeID]*Entry
	sweepAt time.Duration
}

// New returns a node's empty database.
func New(self sdk.NodeID) *Database {
	return &Database{self: self, entries: map[sdk.NodeID]*Entry{}, sweepAt: math.MaxInt64}
}

// Offer stores a record if it is newer than the one held.
func (d *Database) Offer(now time.Duration, record wire.Record) Outcome {
	entry := Entry{Record: record, Expires: now + record.Lifetime, checksum: record.Checksum()}
	outcome := Changed
	switch held := d.entries[record.Origin]; {
	case held == nil:
		if record.Origin != d.self && d.others() == MaxRecords-1 {
			return Refused
		}
	case entry.compare(held) < 0:
		return Older
	case entry.compare(held) == 0:
		return Same
	case entry.checksum == held.checksum:
		outcome = Renewed
	}
	d.entries[record.Origin] = new(entry)
	d.sweepAt = min(d.sweepAt, entry.Expires)
	return outcome
}

func (d *Database) others() int {
	if d.entries[d.self] != nil {
		return len(d.entries) - 1
	}
	return len(d.entries)
}

// Get returns an origin's record, or nil.
func (d *Database) Get(origin sdk.NodeID) *Entry { return d.entries[origin] }

// Origins returns every origin in order.
func (d *Database) Origins() []sdk.NodeID { return slices.Sorted(maps.Keys(d.entries)) }

// Deadline is a time before which no record expires.
func (d *Database) Deadline() time.Duration { return d.sweepAt }

// Expire removes the records whose lifetime has run out, and counts them.
func (d *Database) Expire(now time.Duration) (expired int) {
	if now < d.sweepAt {
		return 0
	}
	d.sweepAt = math.MaxInt64
	for origin, entry := range d.entries {
		if now >= entry.Expires {
			delete(d.entries, origin)
			expired++
		} else {
			d.sweepAt = min(d.sweepAt, entry.Expires)
		}
	}
	return expired
}
