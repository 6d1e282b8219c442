package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/client"
)

func init() {
	AddView(View{Name: "bgp summary", Short: "The BGP speaker, and a line for each neighbour", Show: showBGPSummary})
	AddView(View{Name: "bgp neighbors", Argument: "ADDRESS", Short: "BGP sessions in detail", Show: showBGPNeighbors})
	AddView(View{Name: "bgp routes", Argument: "PREFIX", Short: "BGP paths: all, those within a prefix, or those for an address", Show: showBGPRoutes})
}

const bgpPath = "/network-instances/network-instance/protocols/protocol/bgp"

// readBGP returns nil for a node that is no border.
func readBGP(ctx context.Context, c *client.Client) (*client.Tree, error) {
	tree, err := c.Read(ctx, bgpPath)
	for _, bgp := range tree.All(bgpPath) {
		return bgp, err
	}
	return nil, err
}

func showBGPSummary(ctx context.Context, c *client.Client, _ string) (Output, error) {
	bgp, err := readBGP(ctx, c)
	speaker := ListTable(bgp.All("global"),
		Column{"as", "state/as"}, Column{"router-id", "state/effective-router-id"}, Column{"prefixes", "state/total-prefixes"},
		Column{"paths", "state/total-paths"}, Column{"outward", "outward/state/originated"},
		Column{"inward", "inward/state/announced"}, Column{"error", "state/last-error"})
	sessions := Table{Columns: []string{"neighbor", "as", "state", "received", "installed", "sent", "reason"}}
	for _, n := range bgp.All("neighbors/neighbor") {
		reason := Value(n, "state/reason")
		if reason == nil && n.Text("state/session-state") != "ESTABLISHED" {
			reason = Value(n, "state/last-error")
		}
		sessions.Add(n.Keys["neighbor-address"], Value(n, "state/peer-as"), Value(n, "state/session-state"),
			prefixCount(n, "received"), prefixCount(n, "installed"), prefixCount(n, "sent"), reason)
	}
	speaker.Title, sessions.Title = "Speaker", "Neighbours"
	return Output{JSON: map[string]any{"speaker": speaker, "neighbors": sessions}, Tables: []Table{speaker, sessions}}, err
}

// prefixCount adds a counter over the families, or is nil if none has it.
func prefixCount(neighbor *client.Tree, counter string) (count any) {
	var sum uint64
	for _, prefixes := range neighbor.All("afi-safis/afi-safi/state/prefixes") {
		if prefixes.At(counter) != nil {
			sum += prefixes.Uint(counter)
			count = sum
		}
	}
	return count
}

func showBGPNeighbors(ctx context.Context, c *client.Client, address string) (Output, error) {
	bgp, err := readBGP(ctx, c)
	var chosen []*client.Tree
	families := Table{Title: "Families", Columns: []string{"neighbor", "family", "active", "offered", "received", "installed", "sent"}}
	for _, n := range bgp.All("neighbors/neighbor") {
		key := n.Keys["neighbor-address"]
		if address != "" && key != address && !strings.HasPrefix(key, address+"%") {
			continue
		}
		chosen = append(chosen, n)
		for _, f := range n.All("afi-safis/afi-safi") {
			name := f.Keys["afi-safi-name"]
			families.Add(key, name[strings.IndexByte(name, ':')+1:], Value(f, "state/active"), Value(f, "state/prefixes/received-pre-policy"),
				Value(f, "state/prefixes/received"), Value(f, "state/prefixes/installed"), Value(f, "state/prefixes/sent"))
		}
	}
	if err == nil && address != "" && chosen == nil {
		err = fmt.Errorf("%s is not a BGP neighbour", address)
	}
	sessions := ListTable(chosen,
		Column{"neighbor", "state/neighbor-address"}, Column{"as", "state/peer-as"}, Column{"router-id", "state/remote-router-id"},
		Column{"state", "state/session-state"}, Column{"times-up", "state/established-transitions"},
		Column{"hold-time", "timers/state/negotiated-hold-time"}, Column{"link-cost", "link/state/cost"},
		Column{"updates-in", "state/messages/received/UPDATE"}, Column{"updates-out", "state/messages/sent/UPDATE"},
		Column{"reason", "state/reason"}, Column{"last-error", "state/last-error"})
	sessions.Title = "Sessions"
	return Output{JSON: map[string]any{"neighbors": sessions, "families": families}, Tables: []Table{sessions, families}}, err
}

func showBGPRoutes(ctx context.Context, c *client.Client, prefix string) (Output, error) {
	table := Table{Columns: []string{"prefix", "status", "neighbor", "next-hop", "local-pref", "med", "as-path", "communities", "stale"}}
	if bgp, err := readBGP(ctx, c); bgp == nil {
		return table.Output(), err
	}
	var listing struct {
		Paths    []map[string]any
		Prefixes int
	}
	input, _ := json.Marshal(map[string]string{"prefix": prefix}) // A map of strings cannot fail.
	err := RunAction(ctx, c, &actionspb.RunRequest{Plugin: "bgp", Name: "routes", Input: string(input)}, func(output json.RawMessage) error {
		return json.Unmarshal(output, &listing)
	})
	shown := map[any]bool{}
	for _, path := range listing.Paths {
		shown[path["prefix"]] = true
		cells := make([]any, len(table.Columns))
		for i, column := range table.Columns {
			cells[i] = path[column]
			if number, ok := cells[i].(float64); ok {
				cells[i] = uint64(number)
			}
		}
		table.Add(cells...)
	}
	output := table.Output()
	if len(shown) < listing.Prefixes {
		output.Text = fmt.Sprintf("These are %d of %d prefixes. Name a prefix to see those within it.", len(shown), listing.Prefixes)
	}
	return output, err
}
