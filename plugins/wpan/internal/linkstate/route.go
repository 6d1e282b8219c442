package linkstate

import "github.com/weftnos/weft/plugins/wpan/internal/wire"

// Route is the way towards an address.
type Route struct {
	// Anchor is the device of the neighbourhood to head for.
	Anchor *Reach
	// Via is the next hop, and perhaps another that is as good.
	Via []wire.Extended
	// Down is the up-down flag: the anchor's block holds the address.
	Down bool
}

// Length estimates the hops to a destination at a tree level.
func (r Route) Length(level uint8) int {
	if r.Down {
		return r.Anchor.Hops + max(0, int(level)-int(r.Anchor.Level))
	}
	return r.Anchor.Hops + int(r.Anchor.Level) + int(level)
}

// Route is func_nextHop: the anchor is the device with the smallest block that
// holds the destination, or else the best way up the tree.
//
// No loop can form once views agree, even without the flag. The next hop knows
// the same anchor and is nearer to it, so each step shrinks the anchor's block,
// the distance to it, or the distance to the coordinator.
func (v *View) Route(destination wire.Address) (Route, bool) {
	var anchor *Reach
	for _, reach := range v.Reached {
		if reach.Block.Holds(destination) && (anchor == nil || reach.Block.Size() < anchor.Block.Size()) {
			anchor = reach
		}
	}
	own := v.self.Block
	switch {
	case own.Holds(destination) && (anchor == nil || !own.Encloses(anchor.Block)):
		return Route{}, false
	case anchor != nil:
		return Route{Anchor: anchor, Via: anchor.Via, Down: true}, true
	default:
		return v.upward, v.upward.Anchor != nil
	}
}

// climb finds the anchor with the least tree level plus distance. Of equals it
// takes the one highest in the tree, and the parent before any other.
func (v *View) climb() Route {
	cost := func(reach *Reach) int { return int(reach.Level) + reach.Hops }
	var best Route
	for _, reach := range v.Reached {
		avoided := (reach.Draining || reach.EndDevice) && reach.ID != v.self.Parent
		switch {
		case avoided || v.self.Block.Holds(reach.Block.Begin):
		case best.Anchor == nil || cost(reach) < cost(best.Anchor):
			best = Route{Anchor: reach, Via: reach.Via}
		case cost(reach) > cost(best.Anchor):
		case reach.Level < best.Anchor.Level || best.Anchor.Draining:
			best = Route{Anchor: reach, Via: merge(reach.Via, best.Via)}
		default:
			best.Via = merge(best.Via, reach.Via)
		}
	}
	return best
}
