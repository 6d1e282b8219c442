package topology

import (
	"slices"
	"strconv"
)

// assignIDs gives a Weft node id to each node for which the file set none.
func (b *builder) assignIDs() error {
	nodes := b.topology.Nodes
	owners := map[uint32]int{}
	for i, node := range nodes {
		if node.ID == 0 {
			continue
		}
		if owner, taken := owners[node.ID]; taken {
			return errorAt(b.nodeLines[i], "node id %d already belongs to node %q", node.ID, nodes[owner].Name)
		}
		owners[node.ID] = i
	}
	claim := func(i int, id uint32) {
		if _, taken := owners[id]; !taken && id != 0 && nodes[i].ID == 0 {
			nodes[i].ID, owners[id] = id, i
		}
	}
	if !slices.ContainsFunc(nodes, func(node Node) bool { return !node.Host && idInName(node) == 0 }) {
		for i, node := range nodes {
			claim(i, idInName(node))
		}
	}
	next := uint32(1)
	for i := range nodes {
		for ; nodes[i].ID == 0; next++ {
			claim(i, next)
		}
	}
	return nil
}

// idInName returns the node's name as a number, or 0 if it is no usable id.
func idInName(node Node) uint32 {
	id, err := strconv.ParseUint(node.Name, 10, 32)
	if err != nil || id > MaxNodes {
		return 0
	}
	return uint32(id)
}
