package console

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/northbound/client"
)

// maxRoutes is the most that one search shows.
const maxRoutes = 100

var errEnough = errors.New("enough routes")

type routeList struct {
	Routes cli.Table `json:"routes"`
	// More says that the search ended early.
	More bool `json:"more"`
}

// getRoutes streams a node's routes and keeps those that match, so a full table
// costs no memory. An address finds the prefixes that hold it.
func (c *Console) getRoutes(r *http.Request) (any, error) {
	n, err := c.requestedNode(r, "name")
	if err != nil {
		return nil, err
	}
	search := strings.ToLower(strings.TrimSpace(r.URL.Query().Get("search")))
	list := routeList{Routes: cli.Table{Columns: []string{"prefix", "source", "metric", "via"}}}
	found, kept := &client.Tree{}, map[string]bool{}
	err = n.client.Watch(r.Context(), client.Watcher{
		Paths:  routePaths(search),
		Synced: func() error { return errEnough },
		Changed: func(changes []client.Change) error {
			for i, change := range changes {
				if len(change.Path) < 3 {
					continue
				}
				prefix := change.Path[2].Key["prefix"]
				if !isAddress(search) && !strings.Contains(prefix, search) {
					continue
				}
				if kept[prefix] = true; len(kept) > maxRoutes {
					list.More = true
					return errEnough
				}
				found.Apply(changes[i : i+1])
			}
			return nil
		},
	})
	if errors.Is(r.Context().Err(), context.DeadlineExceeded) && len(kept) > 0 {
		list.More = true
	} else if !errors.Is(err, errEnough) {
		return nil, err
	}
	for _, route := range found.All("routing/routes/route") {
		list.Routes.Add(route.Keys["prefix"], route.Text("state/source"), route.Uint("state/metric"), describeHops(route))
	}
	return list, nil
}

func isAddress(search string) bool {
	_, err := netip.ParseAddr(search)
	return err == nil
}

func routePaths(search string) []string {
	address, err := netip.ParseAddr(search)
	if err != nil {
		return []string{"/routing/routes"}
	}
	var paths []string
	for bits := range address.BitLen() + 1 {
		prefix, _ := address.Prefix(bits)
		paths = append(paths, fmt.Sprintf("/routing/routes/route[prefix=%s]", prefix))
	}
	return paths
}

func describeHops(route *client.Tree) string {
	var interfaces []string
	for _, hop := range route.All("next-hops/next-hop") {
		interfaces = append(interfaces, hop.Text("state/interface"))
	}
	if len(interfaces) == 0 {
		return route.Text("state/action")
	}
	return strings.Join(interfaces, ", ")
}
