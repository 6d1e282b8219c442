package bridge

import (
	"math"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

// preference stands below what borders announce to the domain, so a border
// whose own link is not the active one sends its traffic to the border that has it.
const preference = 170

// widths gives the links that each mode installs (Y.2615, 7.3, 8.3 and 9.3).
var widths = map[string]int{"SHORTEST": 1, "DUAL": 2, "ALTERNATIVE": math.MaxInt}

// planes gives the mode of marked traffic, where the domain has such planes.
var planes = []struct{ name, mode string }{{"working", "DUAL"}, {"protection", "DUAL"}, {"alternative", "ALTERNATIVE"}}

// plan is the table's [table.Planner].
func (b *Bridge) plan(family model.Family, paths []speaker.Path) *table.Plan {
	var ways []table.Way
	for _, path := range paths {
		if way, usable := b.way(family, path); usable {
			ways = append(ways, way)
		}
	}
	if len(ways) == 0 {
		return nil
	}
	ways = table.Order(ways)
	return &table.Plan{Ways: ways, Width: min(len(ways), widths[b.config.LinkMode])}
}

// install gives changes to the core, in one effect for all that make the same move.
func (b *Bridge) install(changes []table.Change) {
	type move struct{ before, after *table.Plan }
	var moves []move
	prefixes := map[move][]netip.Prefix{}
	for _, change := range changes {
		m := move{change.Before, change.After}
		if prefixes[m] == nil {
			moves = append(moves, m)
		}
		prefixes[m] = append(prefixes[m], change.Prefix)
		b.inward.follow(change)
	}
	for _, m := range moves {
		b.route(prefixes[m], "", hopsOf(m.before, 0), hopsOf(m.after, 0))
		for _, plane := range planes {
			b.route(prefixes[m], plane.name, hopsOf(m.before, widths[plane.mode]), hopsOf(m.after, widths[plane.mode]))
		}
	}
	b.inward.announce(b.table, b.out)
}

func (b *Bridge) route(prefixes []netip.Prefix, plane string, before, after []sdk.NextHop) {
	switch {
	case after == nil && before != nil:
		b.out.Add(sdk.WithdrawRoutes{Prefixes: prefixes, Plane: plane})
	case after != nil && (before == nil || !slices.Equal(before, after)):
		b.out.Add(sdk.SetRoutes{Prefixes: prefixes, Plane: plane, NextHops: after, Preference: preference})
	}
}

// hopsOf returns a plan's next hops for unmarked traffic if width is 0, and
// otherwise for a plane. nil is no route, as for a plane that would gain nothing.
func hopsOf(plan *table.Plan, width int) []sdk.NextHop {
	if plan == nil || width > 0 && min(width, len(plan.Ways)) <= plan.Width {
		return nil
	}
	hops := []sdk.NextHop{}
	for _, way := range plan.Ways[:min(max(width, plan.Width), len(plan.Ways))] {
		hops = append(hops, sdk.NextHop{Neighbor: way.Hop})
	}
	return hops
}
