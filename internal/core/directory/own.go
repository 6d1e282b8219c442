package directory

import (
	"slices"
	"strings"
	"time"
)

// reclaimGap limits how fast two nodes with one id can outbid each other.
const reclaimGap = time.Second

// ownEntries packs this node's entries into records. An entry stays in its
// record, so a change floods one record however many there are.
type ownEntries struct {
	parts  []part
	partOf map[string]int
	// firstOpen is the first part that may have room.
	firstOpen int
	changed   bool
	reclaimed map[int]time.Duration
	// held says that the records of an earlier life stand in for these.
	held bool
}

type part struct {
	entries []string
	length  int
	changed bool
}

// Publish adds an entry of this node's, which is flooded at the next Tick.
func (d *Directory) Publish(now time.Duration, e Entry) {
	own, encoded := &d.own, e.encode()
	if _, ok := own.partOf[encoded]; ok {
		return
	}
	for own.firstOpen < len(own.parts) && own.parts[own.firstOpen].length+len(encoded) > maxBody {
		own.firstOpen++
	}
	if own.firstOpen == len(own.parts) {
		own.parts = append(own.parts, part{})
	}
	p := &own.parts[own.firstOpen]
	p.entries, p.length, p.changed = append(p.entries, encoded), p.length+len(encoded), true
	own.partOf[encoded], own.changed, d.deadline = own.firstOpen, true, now
}

// Unpublish removes an entry of this node's.
func (d *Directory) Unpublish(now time.Duration, e Entry) {
	own, encoded := &d.own, e.encode()
	i, ok := own.partOf[encoded]
	if !ok {
		return
	}
	delete(own.partOf, encoded)
	p := &own.parts[i]
	p.entries = slices.DeleteFunc(p.entries, func(other string) bool { return other == encoded })
	p.length, p.changed = p.length-len(encoded), true
	own.firstOpen, own.changed, d.deadline = min(own.firstOpen, i), true, now
}

// Hold lets the records that this node issued before it restarted stand, for as
// long as it has yet to learn again what was in them.
func (d *Directory) Hold(now time.Duration, on bool) {
	if on == d.own.held {
		return
	}
	if d.own.held = on; on {
		return
	}
	d.deadline = now
	for _, old := range slices.Clone(d.records) {
		if old.key.origin() == d.self && old.body != d.own.body(old.key.part()) {
			d.reclaim(now, old)
		}
	}
}

// issue floods a new version of each changed record.
func (d *Directory) issue(now time.Duration) {
	for i := range d.own.parts {
		if p := &d.own.parts[i]; p.changed {
			p.changed = false
			if held, _ := d.get(keyOf(d.self, i)); held.body != d.own.body(i) {
				d.store(now, newRecord(keyOf(d.self, i), held.sequence+1, d.own.body(i)))
			}
		}
	}
	d.own.changed = false
}

// reclaim outbids a record that this node issued before it restarted.
func (d *Directory) reclaim(now time.Duration, old record) {
	i := old.key.part()
	if last, ok := d.own.reclaimed[i]; ok && now-last < reclaimGap {
		return
	}
	d.own.reclaimed[i] = now
	d.store(now, newRecord(old.key, old.sequence+1, d.own.body(i)))
}

func (o *ownEntries) body(part int) string {
	if part >= len(o.parts) {
		return ""
	}
	return strings.Join(o.parts[part].entries, "")
}
