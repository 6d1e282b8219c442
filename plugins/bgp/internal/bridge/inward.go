package bridge

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

// inward tells the domain what lies beyond this border, within a limit.
type inward struct {
	config   model.Inward
	families [len(model.Families)]offering
}

// offering is what a border has for the domain in one family.
type offering struct {
	// exits counts, by rank, the prefixes that leave the domain here.
	exits map[uint64]int
	// count is that of the chosen among them. chosen has their ranks, or is nil
	// once there have been too many.
	count     int
	chosen    map[netip.Prefix]uint64
	announced map[netip.Prefix]uint64
	changed   bool
}

func (i *inward) configure(config model.Inward, t *table.Table) {
	i.config = config
	i.recount(t)
}

func (i *inward) recount(t *table.Table) {
	for _, family := range model.Families {
		o := &i.families[family]
		*o = offering{exits: map[uint64]int{}, chosen: map[netip.Prefix]uint64{}, announced: o.announced, changed: true}
	}
	for prefix, plan := range t.Told() {
		i.count(prefix, plan, 1)
	}
}

func (i *inward) follow(change table.Change) {
	i.count(change.Prefix, change.Before, -1)
	i.count(change.Prefix, change.After, 1)
}

// count adds or removes a prefix, if it leaves the domain by this border's own
// link. To announce one that goes on to another border could make a loop.
func (i *inward) count(prefix netip.Prefix, plan *table.Plan, step int) {
	if plan == nil || len(plan.Ways) == 0 || plan.Ways[0].Internal {
		return
	}
	o, rank := &i.families[model.FamilyOf(prefix.Addr())], plan.Ways[0].Rank(!i.config.Nearest)
	o.changed = true
	if o.exits[rank] += step; o.exits[rank] == 0 {
		delete(o.exits, rank)
	}
	if i.config.Chosen != nil && !i.config.Chosen.Matches(prefix) {
		return
	}
	switch o.count += step; {
	case o.count > i.config.Limit:
		o.chosen = nil
	case step < 0:
		delete(o.chosen, prefix)
	case o.chosen != nil:
		o.chosen[prefix] = rank
	}
}

func (i *inward) exceeded(family model.Family) bool { return i.families[family].count > i.config.Limit }

// announce adds before it retracts, so that no destination is without a route between.
func (i *inward) announce(t *table.Table, out *sdk.Effects) {
	for _, family := range model.Families {
		o := &i.families[family]
		if o.chosen == nil && !i.exceeded(family) {
			i.recount(t)
		}
		if !o.changed {
			continue
		}
		wanted := i.wanted(family)
		for _, prefix := range slices.SortedFunc(maps.Keys(wanted), netip.Prefix.Compare) {
			if rank, known := o.announced[prefix]; !known || rank != wanted[prefix] {
				out.Add(sdk.Announce{Prefix: prefix, Rank: wanted[prefix]})
			}
		}
		for prefix := range o.announced {
			if _, kept := wanted[prefix]; !kept {
				out.Add(sdk.Retract{Prefix: prefix})
			}
		}
		o.announced, o.changed = wanted, false
	}
}

func (i *inward) wanted(family model.Family) map[netip.Prefix]uint64 {
	o, wanted := &i.families[family], map[netip.Prefix]uint64{}
	if len(o.exits) > 0 && (i.config.DefaultRoute || i.exceeded(family)) {
		wanted[family.DefaultRoute()] = slices.Min(slices.Collect(maps.Keys(o.exits)))
	}
	maps.Copy(wanted, o.chosen)
	return wanted
}
