//go:build linux

package e2e

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// someKeys selects an entry of each list for which "1" will not do.
var someKeys = map[string]string{
	"network-instance": "[name=default]", "protocol": "[identifier=BGP][name=BGP]",
	"neighbor": "[neighbor-address=192.0.2.1]", "afi-safi": "[afi-safi-name=IPV4_UNICAST]",
}

// breach is a write that breaks one rule of a module, and words of the refusal.
type breach struct {
	path  string
	value any
	words []string
}

func breachesBelow(t *testing.T, node *schema.Node, parent string) (found []breach) {
	path, entry := parent+"/"+node.Name, parent+"/"+node.Name
	if node.Kind == schema.List {
		entry += cmp.Or(someKeys[node.Name], "["+node.Keys[0].Name+"=1]")
	}
	switch {
	case node.Min > 0 || len(node.Unique) > 0:
		t.Errorf("nothing here breaks the rule of %s", path)
	case node.Mandatory:
		found = append(found, breach{parent, map[string]any{}, []string{node.Name}})
	case node.Reference != nil:
		found = append(found, breach{path, "absent", []string{node.Name, "absent"}})
	case node.Max > 0 && node.Max < math.MaxUint32 && (node.Max < 100_000 || testenv.Thorough()):
		found = append(found, breach{path, tooMany(node), []string{node.Name, fmt.Sprint(node.Max)}})
	}
	for _, child := range node.Children {
		if child.Config {
			found = append(found, breachesBelow(t, child, entry)...)
		}
	}
	return found
}

func tooMany(node *schema.Node) (items []any) {
	for i := range node.Max + 1 {
		var item any = i + 1
		if node.Kind == schema.List {
			entry := map[string]any{}
			for _, key := range node.Keys {
				entry[key.Name] = map[bool]any{true: "a", false: item}[key.Type.Base == schema.String]
			}
			item = entry
		}
		items = append(items, item)
	}
	return items
}

func TestEveryConstraintOfTheShippedModulesRefusesASet(t *testing.T) {
	t.Parallel()
	node := labtest.Start(t, "line:2", labtest.Options{}).Node("1")
	node.Set(bgpRoot+"/global/config/as", 65001)
	model, err := daemon.Schema([]string{labtest.Bin(t, "")})
	labtest.Check(t, err)
	var breaches []breach
	for _, top := range model.Root.Children {
		breaches = append(breaches, breachesBelow(t, top, "")...)
	}
	if len(breaches) < 10 {
		t.Errorf("only %d rules were found", len(breaches))
	}
	const stamp = "/system/state/last-configuration-timestamp"
	for _, b := range breaches {
		// Without its AS, a neighbour would be refused for that.
		if strings.Contains(b.path, "apply-policy") {
			node.Set(bgpNeighbor("192.0.2.1")+"/config/peer-as", 65002)
		} else {
			node.Delete(bgpNeighbor("192.0.2.1"))
		}
		before := node.Get(stamp)
		err := node.Client().Set(labtest.Context(t), b.path, b.value)
		for _, word := range b.words {
			if status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), word) || node.Get(stamp) != before {
				t.Errorf("%s: got %v, want a refusal that names %s", b.path, err, word)
			}
		}
	}
}
