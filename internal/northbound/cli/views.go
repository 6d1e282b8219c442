package cli

import (
	"slices"
	"strconv"

	"github.com/weftnos/weft/internal/northbound/client"
)

func init() {
	AddView(View{Name: "neighbors", Short: "Neighbours and the quality of their links", Show: TableView("/routing/neighbors", neighbors)})
	AddView(View{Name: "interfaces", Short: "Interfaces and their traffic", Show: TableView("/interfaces", interfaces)})
	AddView(View{Name: "plugins", Short: "Installed and running plugins", Show: TableView("/routing/plugins", plugins)})
	AddView(View{Name: "bfd", Short: "BFD sessions", Show: TableView("/bfd", bfdSessions)})
	AddView(View{Name: "paths", Short: "Each protocol's paths to other nodes", Show: TableView("/routing/nodes", nodePaths)})
}

// Column is a heading, and the path of its leaf below a list entry.
type Column struct{ Name, Path string }

// ListTable makes a row of each entry.
func ListTable(entries []*client.Tree, columns ...Column) Table {
	var table Table
	for _, column := range columns {
		table.Columns = append(table.Columns, column.Name)
	}
	for _, entry := range entries {
		var cells []any
		for _, column := range columns {
			cells = append(cells, Value(entry, column.Path))
		}
		table.Add(cells...)
	}
	return table
}

func neighbors(at *client.Tree) Table {
	return ListTable(at.All("neighbor"),
		Column{"node", "state/node-id"}, Column{"interface", "state/interface"}, Column{"address", "state/address"},
		Column{"quality-in", "state/inbound-quality"}, Column{"quality-out", "state/outbound-quality"})
}

func interfaces(at *client.Tree) Table {
	// An entry without an index is configuration alone, such as a glob.
	present := slices.DeleteFunc(at.All("interface"), func(entry *client.Tree) bool { return entry.At("state/ifindex") == nil })
	return ListTable(present,
		Column{"name", "state/name"}, Column{"link", "state/oper-status"}, Column{"routing", "state/routing-status"},
		Column{"address", "state/link-local-address"}, Column{"mtu", "state/mtu"}, Column{"cost", "state/cost"},
		Column{"packets-in", "state/counters/in-pkts"}, Column{"packets-out", "state/counters/out-pkts"},
		Column{"malformed", "state/counters/control/malformed"})
}

func plugins(at *client.Tree) Table {
	return ListTable(at.All("plugin"),
		Column{"name", "state/name"}, Column{"version", "state/version"}, Column{"status", "state/status"},
		Column{"synchronized", "state/synchronized"}, Column{"pid", "state/pid"}, Column{"restarts", "state/restarts"},
		Column{"last-error", "state/last-error"})
}

func bfdSessions(at *client.Tree) Table {
	table := Table{Columns: []string{"interface", "peer", "state", "remote-state", "diagnostic", "failures"}}
	for _, link := range at.All("interfaces/interface") {
		for _, peer := range link.All("peers/peer/state") {
			table.Add(link.Keys["id"], Value(peer, "remote-address"), Value(peer, "session-state"),
				Value(peer, "remote-session-state"), Value(peer, "local-diagnostic-code"), Value(peer, "failure-transitions"))
		}
	}
	return table
}

func nodePaths(at *client.Tree) Table {
	table := Table{Columns: []string{"node", "protocol", "plane", "metric", "selected", "next-hop", "backups"}}
	for _, node := range at.All("node") {
		for _, path := range node.All("paths/path") {
			primary, backups := nextHops(path)
			table.Add(keyNumber(node, "node-id"), path.Keys["protocol"], path.Keys["plane"],
				Value(path, "state/metric"), Value(path, "state/selected"), primary, backups)
		}
	}
	return table
}

func keyNumber(entry *client.Tree, key string) uint64 {
	number, _ := strconv.ParseUint(entry.Keys[key], 10, 64)
	return number
}
