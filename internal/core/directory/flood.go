package directory

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	minDigestGap = 250 * time.Millisecond
	maxDigestGap = 2 * time.Minute
	// solicitations is the number of digests that even an empty directory sends
	// on a new link, to learn what its neighbours hold.
	solicitations = 2

	// Records leave in bursts, so that a large table overruns no receiver.
	burstPackets = 16
	burstGap     = 2 * time.Millisecond
	// radioJitter keeps the relays of one record from colliding.
	radioJitter = 50 * time.Millisecond
	// pacedRate, in bits per second, is the least at which these waits hold.
	pacedRate = 4_000_000
)

type link struct {
	sdk.Interface
	queue     []key
	queued    map[key]bool
	nextBurst time.Duration

	digestGap, nextDigest time.Duration
	solicitations         int
	nextRepair            time.Duration
}

// paced stretches a wait on a radio that is slower than pacedRate, in proportion.
func (l *link) paced(wait time.Duration) time.Duration {
	if !l.Shared || l.Rate == 0 || l.Rate >= pacedRate {
		return wait
	}
	return min(wait*time.Duration(pacedRate/l.Rate), maxDigestGap)
}

// InterfaceUp adds a link, or notes a change to it.
func (d *Directory) InterfaceUp(now time.Duration, iface sdk.Interface) {
	l := d.link(iface.Index)
	if l == nil {
		l = &link{Interface: iface, queued: map[key]bool{}, nextBurst: never, solicitations: solicitations}
		l.digestGap = l.paced(minDigestGap)
		l.nextDigest = now + d.delay(l)
		d.links = append(d.links, l)
		d.deadline = min(d.deadline, l.nextDigest)
	}
	l.Interface = iface
}

// InterfaceDown forgets a link.
func (d *Directory) InterfaceDown(index uint32) {
	d.links = slices.DeleteFunc(d.links, func(l *link) bool { return l.Index == index })
}

// NeighborUp brings forward the next digest on a link.
func (d *Directory) NeighborUp(now time.Duration, index uint32) {
	if l := d.link(index); l != nil && len(d.records) > 0 {
		d.hasten(now, l, minDigestGap)
	}
}

// Deadline is when Tick is next due.
func (d *Directory) Deadline() time.Duration { return d.deadline }

// Tick sends the records and digests that are due.
func (d *Directory) Tick(now time.Duration) {
	if now < d.deadline {
		return
	}
	if d.own.changed && !d.own.held {
		d.issue(now)
	}
	d.deadline = never
	for _, l := range d.links {
		if l.nextBurst <= now {
			d.sendBurst(now, l)
		}
		if l.nextDigest <= now {
			d.sendDigest(now, l)
		}
		d.deadline = min(d.deadline, l.nextBurst, l.nextDigest)
	}
}

// offer queues a record for a link.
func (d *Directory) offer(now time.Duration, l *link, k key) {
	if l.queued[k] {
		return
	}
	l.queue, l.queued[k] = append(l.queue, k), true
	if l.nextBurst == never {
		l.nextBurst = now + d.delay(l)
		d.deadline = min(d.deadline, l.nextBurst)
	}
}

func (d *Directory) sendBurst(now time.Duration, l *link) {
	for range burstPackets {
		packet := []byte{version, typeRecords}
		for len(l.queue) > 0 {
			r, _ := d.get(l.queue[0])
			if len(packet) > 2 && len(packet)+recordHeaderLength+len(r.body) > l.MaxPayload {
				break
			}
			packet = appendRecord(packet, r)
			delete(l.queued, r.key)
			l.queue = l.queue[1:]
		}
		d.out.SendDirectory(sdk.Neighbor{Interface: l.Index}, packet)
		if len(l.queue) == 0 {
			l.queue, l.nextBurst = nil, never
			return
		}
	}
	l.nextBurst = now + burstGap + d.delay(l)
}

func (d *Directory) sendDigest(now time.Duration, l *link) {
	if len(d.records) == 0 && l.solicitations == 0 {
		l.digestGap, l.nextDigest = never, never
		return
	}
	l.solicitations = max(l.solicitations-1, 0)
	d.out.SendDirectory(sdk.Neighbor{Interface: l.Index}, encodeDigests([]digest{d.digest(span{0, lastKey})}))
	l.nextDigest = now + l.digestGap - d.jitter(l.digestGap/2)
	l.digestGap = min(2*l.digestGap, maxDigestGap)
}

// hasten makes the gap between a link's digests at most gap.
func (d *Directory) hasten(now time.Duration, l *link, gap time.Duration) {
	if gap = l.paced(gap); l.digestGap > gap {
		l.digestGap = gap
		l.nextDigest = min(l.nextDigest, now+gap-d.jitter(gap/2))
		d.deadline = min(d.deadline, l.nextDigest)
	}
}

func (d *Directory) delay(l *link) time.Duration {
	if l.Shared {
		return d.jitter(l.paced(radioJitter))
	}
	return 0
}

func (d *Directory) jitter(most time.Duration) time.Duration {
	return time.Duration(d.random.Int64N(int64(most)))
}

func (d *Directory) link(index uint32) *link {
	for _, l := range d.links {
		if l.Index == index {
			return l
		}
	}
	return nil
}
