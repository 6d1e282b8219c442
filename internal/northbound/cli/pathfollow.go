package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/northbound/client"
)

const defaultPlane = "shortest"

// pathRouters are the daemons that a path can be followed through. One that does
// not answer matters only if a path leads to it.
type pathRouters struct {
	fleet    client.Fleet
	ids      []uint64
	failures []error
	// addresses holds each one's link-local addresses.
	addresses [][]string
}

// FollowPaths traces each plane's installed path between two nodes of a fleet.
func FollowPaths(ctx context.Context, fleet client.Fleet, from, to uint64) ([]PlanePath, error) {
	routers, err := identifyRouters(ctx, fleet)
	if err != nil {
		return nil, err
	}
	return routers.follow(ctx, from, to)
}

func identifyRouters(ctx context.Context, fleet client.Fleet) (pathRouters, error) {
	const idPath, addressPath = "/routing/state/node-id", "/interfaces/interface/state/link-local-address"
	r := pathRouters{fleet: fleet, ids: make([]uint64, len(fleet)), addresses: make([][]string, len(fleet))}
	// A daemon that hangs must leave time for the others to be asked again.
	if deadline, ok := ctx.Deadline(); ok && len(fleet) > 1 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	r.failures = fleet.Each(func(i int, c *client.Client) error {
		state, err := c.Read(ctx, idPath, addressPath)
		r.ids[i] = state.Uint(idPath)
		for _, link := range state.All("/interfaces/interface") {
			r.addresses[i] = append(r.addresses[i], link.Text("state/link-local-address"))
		}
		return err
	})
	if !slices.Contains(r.failures, nil) {
		return r, errors.Join(r.failures...)
	}
	return r, nil
}

func (r pathRouters) index(id uint64) int {
	for i := range r.ids {
		if r.ids[i] == id && r.failures[i] == nil {
			return i
		}
	}
	return -1
}

// follow traces the installed paths, in each plane that the source has.
func (r pathRouters) follow(ctx context.Context, from, to uint64) ([]PlanePath, error) {
	if r.index(from) < 0 {
		return nil, fmt.Errorf("node %d is not among the daemons that answer: name them all with --lab, --inventory or --target", from)
	}
	const planesPath = "/routing/planes/plane"
	declared, err := r.fleet[r.index(from)].Read(ctx, planesPath)
	if err != nil {
		return nil, err
	}
	entries := declared.All(planesPath)
	slices.SortFunc(entries, func(x, y *client.Tree) int { return cmp.Compare(x.Uint("state/dscp"), y.Uint("state/dscp")) })
	paths := []PlanePath{r.followPlane(ctx, defaultPlane, from, to)}
	for _, entry := range entries {
		if plane := entry.Keys["name"]; plane != defaultPlane {
			paths = append(paths, r.followPlane(ctx, plane, from, to))
		}
	}
	return paths, nil
}

// position is where a packet is, and how it is marked.
type position struct {
	node  uint64
	plane string
}

func (r pathRouters) followPlane(ctx context.Context, plane string, from, to uint64) PlanePath {
	path := PlanePath{Plane: plane, Path: []uint64{from}}
	visited := map[position]bool{}
	for at := (position{node: from, plane: plane}); at.node != to; {
		if visited[at] {
			path.Fault = "it loops"
			break
		}
		visited[at] = true
		var err error
		if at, err = r.step(ctx, at, to); err != nil {
			path.Fault = err.Error()
			break
		}
		path.Path = append(path.Path, at.node)
	}
	return path
}

func (r pathRouters) step(ctx context.Context, at position, to uint64) (position, error) {
	i := r.index(at.node)
	if i < 0 {
		return at, fmt.Errorf("node %d is not among the daemons that answer", at.node)
	}
	pathsPath := fmt.Sprintf("/routing/nodes/node[node-id=%d]/paths/path", to)
	state, err := r.fleet[i].Read(ctx, pathsPath)
	if err != nil {
		return at, err
	}
	// A plane without a path continues in the default plane.
	for _, plane := range []string{at.plane, defaultPlane} {
		for _, path := range state.All(pathsPath) {
			hop := path.At("next-hops/next-hop/state")
			if path.Keys["plane"] != plane || !path.Bool("state/selected") || hop == nil {
				continue
			}
			next, known := r.owner(hop)
			if !known {
				return at, fmt.Errorf("node %d does not know the id of its next hop %s", at.node, describeHop(hop))
			}
			return position{node: next, plane: cmp.Or(hop.Text("remark"), at.plane)}, nil
		}
	}
	return at, fmt.Errorf("node %d has no path to node %d", at.node, to)
}

// owner names the node behind a next hop. Where no link probes have told the
// daemon, it is the only one that has the hop's address.
func (r pathRouters) owner(hop *client.Tree) (id uint64, known bool) {
	if hop.At("node-id") != nil {
		return hop.Uint("node-id"), true
	}
	owners := 0
	for i, addresses := range r.addresses {
		if slices.Contains(addresses, hop.Text("address")) {
			id, owners = r.ids[i], owners+1
		}
	}
	return id, owners == 1
}
