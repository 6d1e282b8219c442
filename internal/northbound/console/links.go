package console

import (
	"cmp"
	"slices"
)

// linkKey names the two ends, the lesser first.
type linkKey [2]string

// link is all the links between two nodes. One that has been seen is
// remembered, so that it can be shown as down.
type link struct {
	ends [2]*node
	// interfaces holds, for each end, those on which it has had the other as a
	// neighbour, and whether it has now.
	interfaces [2]map[string]bool
}

type linkView struct {
	A string `json:"a"`
	B string `json:"b"`
	// State is up, degraded (some of several links are down), down or unknown.
	State string `json:"state"`
	// Load is in bits per second, in the busier direction.
	Load float64 `json:"load"`
}

// link returns the link between two nodes, and the index of a's end.
func (c *Console) link(a, b *node) (*link, int) {
	side := 0
	if a.name() > b.name() {
		a, b, side = b, a, 1
	}
	key := linkKey{a.name(), b.name()}
	if c.links[key] == nil {
		c.links[key] = &link{ends: [2]*node{a, b}, interfaces: [2]map[string]bool{{}, {}}}
	}
	return c.links[key], side
}

func (c *Console) viewLinks() []linkView {
	byID := map[uint64]*node{}
	for _, n := range c.nodes {
		if id, known := n.id(); known {
			byID[id] = n
		}
	}
	for _, l := range c.links {
		for _, interfaces := range l.interfaces {
			for name := range interfaces {
				interfaces[name] = false
			}
		}
	}
	for _, n := range c.nodes {
		for _, neighbor := range n.routing().All("neighbors/neighbor") {
			if far := byID[neighbor.Uint("state/node-id")]; far != nil && far != n {
				l, side := c.link(n, far)
				l.interfaces[side][neighbor.Keys["interface"]] = true
			}
		}
	}
	views := make([]linkView, 0, len(c.links))
	for key, l := range c.links {
		views = append(views, l.view(key))
	}
	slices.SortFunc(views, func(x, y linkView) int { return cmp.Or(cmp.Compare(x.A, y.A), cmp.Compare(x.B, y.B)) })
	return views
}

func (l *link) view(key linkKey) linkView {
	v := linkView{A: key[0], B: key[1], State: "unknown"}
	severity := []string{"unknown", "up", "degraded", "down"}
	for side, end := range l.ends {
		if !end.live {
			continue
		}
		state, load := l.seenFrom(side)
		v.Load = max(v.Load, load)
		if slices.Index(severity, state) > slices.Index(severity, v.State) {
			v.State = state
		}
	}
	return v
}

// seenFrom goes by one end's neighbours or, where it sends no probes, by carrier.
func (l *link) seenFrom(side int) (state string, load float64) {
	end, interfaces := l.ends[side], l.interfaces[side]
	probing := end.routing().Bool("state/probing")
	up := 0
	for name, neighbor := range interfaces {
		if neighbor || !probing && end.hasCarrier(name) {
			up++
			load += end.traffic.rate(name, "out-octets")
		}
	}
	switch {
	case len(interfaces) == 0 && !probing:
		return "unknown", 0
	case up == 0:
		return "down", 0
	case up < len(interfaces):
		return "degraded", load
	}
	return "up", load
}
