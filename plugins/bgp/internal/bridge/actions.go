package bridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	defaultListed = 1000
	maxListed     = 10_000
	// maxListings bounds the walks of the table that run at once.
	maxListings = 4
)

// Actions are what an operator may ask of the bridge.
var Actions = []sdk.ActionInfo{
	{Name: "routes", ReadOnly: true, Description: "List paths: [prefix=ADDRESS-OR-PREFIX] [limit=1000]"},
	{Name: "clear", Description: "Reset a session, and lift a shutdown for its prefix limit: neighbor=ADDRESS"},
}

// listing is the speaker's answer to a routes action.
type listing struct {
	id     uint64
	routes []speaker.Route
	total  int
	err    error
}

type listedPath struct {
	Prefix      netip.Prefix `json:"prefix"`
	Status      string       `json:"status"`
	Neighbor    netip.Addr   `json:"neighbor"`
	NextHop     netip.Addr   `json:"next-hop"`
	LocalPref   uint32       `json:"local-pref"`
	MED         uint32       `json:"med"`
	ASPath      string       `json:"as-path"`
	Communities []string     `json:"communities"`
	Stale       bool         `json:"stale"`
}

func (b *Bridge) act(action sdk.Action) {
	var err error
	switch action.Name {
	case "routes":
		if err = b.list(action); err == nil {
			return
		}
	case "clear":
		err = b.clear(action.Input)
	default:
		err = fmt.Errorf("there is no action %q", action.Name)
	}
	b.answer(action.ID, nil, err)
}

func (b *Bridge) answer(id uint64, output []byte, err error) {
	result := sdk.ActionResult{ID: id, Output: output}
	if err != nil {
		result = sdk.ActionResult{ID: id, Error: err.Error()}
	}
	b.out.Add(result)
}

func (b *Bridge) clear(input []byte) error {
	var request struct{ Neighbor netip.Addr }
	if err := sdk.ReadInput(input, &request); err != nil {
		return err
	}
	n := b.neighbors[request.Neighbor.WithZone("")]
	switch {
	case !request.Neighbor.IsValid():
		return errors.New("name the neighbour, as in neighbor=192.0.2.1")
	case n == nil:
		return fmt.Errorf("%v is not a neighbour", request.Neighbor)
	}
	n.generation++
	n.shut, b.unsettled = nil, true
	return nil
}

// list asks the speaker from a goroutine, as it may be busy with a full table.
func (b *Bridge) list(action sdk.Action) error {
	request := struct {
		Prefix string
		Limit  int
	}{Limit: defaultListed}
	if err := sdk.ReadInput(action.Input, &request); err != nil {
		return err
	}
	within, err := netip.ParsePrefix(request.Prefix)
	if address, addressErr := netip.ParseAddr(request.Prefix); addressErr == nil {
		within, err = b.table.Match(address.WithZone("")), nil
	}
	switch {
	case request.Prefix != "" && err != nil:
		return fmt.Errorf("%q is neither an address nor a prefix", request.Prefix)
	case request.Limit < 1 || request.Limit > maxListed:
		return fmt.Errorf("the limit must be from 1 to %d", maxListed)
	case b.listing == maxListings:
		return fmt.Errorf("%d listings are under way: try again", maxListings)
	}
	b.listing++
	go func() {
		routes, total, err := b.speaker.Routes(within.Masked(), request.Limit)
		b.listings <- listing{action.ID, routes, total, err}
		b.wake()
	}()
	return nil
}

func (b *Bridge) answerListings() {
	for range len(b.listings) {
		found := <-b.listings
		b.listing--
		paths := make([]listedPath, len(found.routes))
		for i, r := range found.routes {
			paths[i] = listedPath{r.Prefix, b.standing(r), r.Peer, r.NextHop, r.LocalPref, r.MED, r.ASPath, r.Communities, r.Stale}
		}
		output, err := json.Marshal(map[string]any{"paths": paths, "prefixes": found.total})
		b.answer(found.id, output, errors.Join(found.err, err))
	}
}

// standing says what has become of a path.
func (b *Bridge) standing(route speaker.Route) string {
	if !route.Peer.IsValid() {
		return "own"
	}
	if _, usable := b.way(model.FamilyOf(route.Prefix.Addr()), route.Path); !usable {
		return "unresolved"
	}
	if plan := b.table.Plan(route.Prefix); plan != nil {
		switch place := slices.IndexFunc(plan.Ways, func(w table.Way) bool { return w.Peer == route.Peer }); {
		case place == 0:
			return "active"
		case place > 0 && place < plan.Width:
			return "backup"
		}
	}
	return "inactive"
}
