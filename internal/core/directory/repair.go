package directory

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Two neighbours whose digests differ split the span, in turn, until it is
// small enough to list. Each then sends the records that the other lacks.
const (
	maxIndexed = 40
	splitWays  = 16
	// retryGap is the gap between digests while neighbours disagree.
	retryGap = 2 * time.Second
	// radioRepairGap is the least time between the repairs that a node begins on
	// a radio. While records change, every digest differs for every listener, and
	// their answers would crowd out the floods that end the difference.
	radioRepairGap = time.Second
)

func (d *Directory) digest(keys span) digest {
	sum := digest{span: keys}
	for _, r := range d.within(keys) {
		sum.hash += r.hash
	}
	return sum
}

func (d *Directory) compareDigest(now time.Duration, l *link, from sdk.Neighbor, theirs digest) {
	if d.digest(theirs.span) == theirs {
		return
	}
	// An empty directory, too, must keep asking once it knows that it is behind.
	l.solicitations = solicitations
	d.hasten(now, l, retryGap)
	if theirs.hash != 0 {
		if theirs.span != (span{0, lastKey}) || l.beginRepair(now) {
			d.describe(from, theirs.span, true)
		}
		return
	}
	for _, r := range d.within(theirs.span) {
		d.offer(now, l, r.key)
	}
}

// beginRepair reports whether the link allows for one now.
func (l *link) beginRepair(now time.Duration) bool {
	if l.Shared && now < l.nextRepair {
		return false
	}
	l.nextRepair = now + l.paced(radioRepairGap)
	return true
}

// describe sends a span's index, or the digests of its parts if it is too long.
func (d *Directory) describe(to sdk.Neighbor, keys span, answerWanted bool) {
	records := d.within(keys)
	if len(records) <= maxIndexed {
		d.out.SendDirectory(to, encodeIndex(keys, records, answerWanted))
		return
	}
	var digests []digest
	first := keys.first
	for way := 1; way < splitWays; way++ {
		next := records[way*len(records)/splitWays].key
		digests = append(digests, d.digest(span{first, next - 1}))
		first = next
	}
	d.out.SendDirectory(to, encodeDigests(append(digests, d.digest(span{first, keys.last}))))
}

func (d *Directory) compareIndex(now time.Duration, l *link, from sdk.Neighbor, theirs index) {
	for _, r := range d.within(theirs.span) {
		if !slices.ContainsFunc(theirs.stamps, func(s stamp) bool { return s.key == r.key && !r.newerThan(s) }) {
			d.offer(now, l, r.key)
		}
	}
	behind := slices.ContainsFunc(theirs.stamps, func(s stamp) bool {
		held, known := d.get(s.key)
		return !known || s.newerThan(held.stamp)
	})
	if behind && theirs.answerWanted {
		d.describe(from, theirs.span, false)
	}
}
