package wire

import (
	"errors"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
)

// EncodeTable returns a table as the dominant node delivers it. Destinations go
// unnamed: the digest in the envelope settles which they are.
func EncodeTable(table *paths.Table) []byte {
	b := put(nil, uint64(len(table.Choices)))
	for _, choice := range table.Choices {
		b = put(b, uint64(len(choice.Hops())))
		for _, hop := range choice.Hops() {
			b = put(b, uint64(hop.Node), uint64(hop.Into))
		}
	}
	for _, routes := range table.Routes {
		for _, route := range routes {
			if route.Depth != 0 {
				b = put(b, uint64(route.Depth), uint64(route.Choice), uint64(route.Metric))
			}
		}
	}
	return b
}

// DecodeTable parses the table of the node at index owner, in a domain of a
// known number of nodes.
func DecodeTable(encoded []byte, nodes, owner int) (*paths.Table, error) {
	r := &reader{rest: encoded}
	table := &paths.Table{Choices: make([]paths.Choice, r.count("number of choices", nodes*int(paths.Planes)))}
	if len(table.Choices) == 0 && nodes > 1 {
		return nil, errors.Join(r.err, errors.New("table has no next hops"))
	}
	for i := range table.Choices {
		for range r.field("number of hops", 1, paths.MaxHops) {
			table.Choices[i].Add(paths.Hop{
				Node: r.node("next hop"),
				Into: paths.Plane(r.field("plane", 0, uint64(paths.Protection))),
			})
		}
	}
	for plane := range paths.Planes {
		table.Routes[plane] = make([]paths.Route, nodes)
		for to := range nodes {
			if to != owner {
				table.Routes[plane][to] = paths.Route{
					Depth:  uint16(r.field("depth", 1, uint64(nodes-1))),
					Choice: uint16(r.field("choice", 0, uint64(len(table.Choices)-1))),
					Metric: r.uint32("metric"),
				}
			}
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return table, nil
}
