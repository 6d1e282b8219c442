package daemon

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/state"
)

// hopsPerGroup spaces the indexes of next hops: the third of group 12 is 122.
const hopsPerGroup = 10

func hopIndex(group forwarding.GroupID, position int) uint64 {
	return uint64(group)*hopsPerGroup + uint64(position)
}

func (d *Daemon) groupChanged(id forwarding.GroupID) {
	if !d.sources.groups.Watched() && !d.sources.nextHops.Watched() {
		return
	}
	d.sources.groups.Changed(fmt.Sprint(id))
	for position := range forwarding.MaxHops {
		d.sources.nextHops.Changed(fmt.Sprint(hopIndex(id, position)))
	}
}

// readAFTEntry shows a route that forwards, once the kernel has acknowledged it.
func (d *Daemon) readAFTEntry(keys []string, row state.Row) {
	prefix, choices := d.choicesOf(keys[0])
	if len(choices) > 0 && len(choices[0].Hops) > 0 && d.fib.Status(forwarding.Default, prefix) == nil {
		row.Set("state/next-hop-group", choices[0].Group)
	}
}

func (d *Daemon) groupKeys(add func(...string)) {
	for _, id := range slices.Sorted(maps.Keys(d.kernel.groups)) {
		add(fmt.Sprint(id))
	}
}

func (d *Daemon) group(id uint64) forwarding.Group {
	return d.kernel.groups[forwarding.GroupID(min(id, math.MaxUint32))]
}

func (d *Daemon) readGroup(keys []string, row state.Row) {
	group := d.group(number(keys[0]))
	weight := 1
	for position := range group.Hops {
		row.Entry("next-hops/next-hop", hopIndex(group.ID, position)).Set("state/weight", weight)
		weight = 0
	}
}

func (d *Daemon) nextHopKeys(add func(...string)) {
	for _, id := range slices.Sorted(maps.Keys(d.kernel.groups)) {
		for position := range d.kernel.groups[id].Hops {
			add(fmt.Sprint(hopIndex(id, position)))
		}
	}
}

func (d *Daemon) readNextHop(keys []string, row state.Row) {
	index := number(keys[0])
	if hops, position := d.group(index/hopsPerGroup).Hops, int(index%hopsPerGroup); position < len(hops) {
		setUnlessZero(row, "state/ip-address", hops[position].Addr)
		setUnlessZero(row, "interface-ref/state/interface", d.interfaceName(hops[position].Interface))
	}
}
