//go:build linux

package netlab

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// prepare works out the daemon's arguments, and writes its configuration file
// if the flags cannot say it all.
func (n *Node) prepare() error {
	if n.Host {
		return nil
	}
	t, options := n.lab.Topology, n.lab.options
	config := mergeConfig(options.Config, t.Config, n.Config)
	n.describePorts(config)
	n.Args = []string{"--node-id", strconv.FormatUint(uint64(n.ID), 10), "--state-dir", n.StateDir(), "--gnmi", n.Target()}
	if !hasLeaf(config, "routing", "config", "protocol") {
		n.Args = append(n.Args, "--protocol", options.Protocol)
	}
	n.Args = append(n.Args, "--interface", wiredStem+"*")
	if n.radio() != nil {
		n.Args = append(n.Args, "--interface", radioStem+"*")
	}
	for _, prefix := range n.Prefixes {
		n.Args = append(n.Args, "--prefix", prefix.String())
	}
	if len(config) > 0 {
		text, err := yaml.Marshal(config)
		if err != nil {
			return err
		}
		if err := os.WriteFile(n.ConfigFile(), text, 0o600); err != nil {
			return err
		}
		n.Args = append(n.Args, "--config", n.ConfigFile())
	}
	n.Args = slices.Concat(n.Args, options.Flags, t.Flags, n.Flags)
	return nil
}

// describePorts adds each link's cost, and marks a radio as one, unless the
// configuration already has that to say of the interface.
func (n *Node) describePorts(config map[string]any) {
	for _, port := range n.Ports {
		leaves := map[string]any{}
		if port.Cost > 0 {
			leaves["cost"] = port.Cost
		}
		if port == n.radio() {
			leaves["radio"] = true
		}
		if len(leaves) == 0 {
			continue
		}
		entry := map[string]any{"name": port.Name, "config": leaves}
		described := map[string]any{"interfaces": map[string]any{"interface": []any{entry}}}
		maps.Copy(config, mergeConfig(described, config))
	}
}

// ConfigFile is the daemon's configuration file, which exists only if needed.
func (n *Node) ConfigFile() string { return filepath.Join(n.Dir, "weftd.yaml") }

// mergeConfig lays each tree over those before it.
func mergeConfig(layers ...map[string]any) map[string]any {
	merged := map[string]any{}
	for _, layer := range layers {
		for key, value := range layer {
			switch value := value.(type) {
			case map[string]any:
				below, _ := merged[key].(map[string]any)
				merged[key] = mergeConfig(below, value)
			case []any:
				below, _ := merged[key].([]any)
				merged[key] = mergeList(below, value)
			default:
				merged[key] = value
			}
		}
	}
	return merged
}

// mergeList joins two lists, and merges the entries that have one name.
func mergeList(below, above []any) []any {
	merged := slices.Clone(below)
	for _, item := range above {
		entry, _ := item.(map[string]any)
		at := slices.IndexFunc(merged, func(other any) bool {
			known, _ := other.(map[string]any)
			return reflect.DeepEqual(other, item) || entry["name"] != nil && reflect.DeepEqual(known["name"], entry["name"])
		})
		if at < 0 {
			merged = append(merged, item)
		} else if entry != nil {
			merged[at] = mergeConfig(merged[at].(map[string]any), entry)
		}
	}
	return merged
}

// hasLeaf looks for a path in a tree, whose names may carry a module prefix.
func hasLeaf(tree map[string]any, path ...string) bool {
	for key, value := range tree {
		if key != path[0] && !strings.HasSuffix(key, ":"+path[0]) {
			continue
		}
		if subtree, _ := value.(map[string]any); len(path) == 1 || hasLeaf(subtree, path[1:]...) {
			return true
		}
	}
	return false
}
