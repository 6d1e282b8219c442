package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// mendInterval is the least time between two reports of a mismatch.
const mendInterval = time.Second

// reportMismatch shows this device's links to a neighbour that routed a frame
// here for a reason that does not hold (5.5.6.1).
func (d *Device) reportMismatch(to wire.Extended) {
	d.counters.mismatches++
	t := &d.topology
	if t.mendedAt != 0 && d.clock.Since(t.mendedAt) < d.patience(mendInterval, 8) {
		return
	}
	t.mendedAt = d.clock.Now
	view := d.view()
	rows := []wire.Address{d.address()}
	for _, reach := range view.Reached {
		if reach.Hops <= max(1, int(d.radius())-1) && len(rows) <= wire.LinkStateAddresses {
			rows = append(rows, reach.Block.Begin)
		}
	}
	state := wire.NewLinkState(rows[1:])
	for i, a := range rows {
		for j, b := range rows {
			if linked, _ := view.Linked(a, b); linked {
				state.Link(i, j)
			}
		}
	}
	d.tell(to, d.addressOf(to), state, nil)
}

// onLinkState compares a neighbour's matrix with this device's, and asks for
// new hellos from the neighbour and from both ends of each link in dispute.
func (d *Device) onLinkState(in arrival, state *wire.LinkState) {
	view, sender := d.view(), in.Source.Short
	rows := append([]wire.Address{sender}, state.Addresses...)
	doubtful := []wire.Address{sender}
	for i, a := range rows {
		for j, b := range rows[:i] {
			if linked, known := view.Linked(a, b); known && linked != state.Linked(i, j) {
				doubtful = append(doubtful, a, b)
			}
		}
	}
	for _, reach := range view.Reached {
		if linked, _ := view.Linked(sender, reach.Block.Begin); linked && !slices.Contains(rows, reach.Block.Begin) {
			doubtful = append(doubtful, reach.Block.Begin)
		}
	}
	slices.Sort(doubtful)
	doubtful = slices.Compact(doubtful)
	mismatch := &wire.Mismatch{TTL: 1, Addresses: doubtful[:min(len(doubtful), wire.ListAddresses)]}
	farthest := max(1, int(d.mib.GetExtendedNeighborHopDistance())-1)
	for _, address := range mismatch.Addresses {
		hops := farthest
		if reach := view.At(address); reach != nil {
			hops = min(reach.Hops, farthest)
		}
		mismatch.TTL = max(mismatch.TTL, uint8(hops))
	}
	d.announce(mismatch)
	d.helloSoon()
}

func (d *Device) onMismatch(in arrival, mismatch *wire.Mismatch) {
	if in.Source.Short == d.address() || !d.firstCommand(in.Source.Short, mismatch) {
		return
	}
	if slices.Contains(mismatch.Addresses, d.address()) {
		d.helloSoon()
	}
	if mismatch.TTL > 1 {
		mismatch.TTL--
		d.relayFlood(in.Frame)
	}
}
