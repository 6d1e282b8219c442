package sim

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/yang"
)

// Config is changes to a node's configuration, of which later ones win.
type Config []Setting

// Setting is a value at a gNMI path, such as /dsdv/config/hold-time.
type Setting struct {
	Path string
	// Value is what encoding/json can write: a leaf's value, or a subtree.
	Value any
}

// Set returns a configuration of one setting.
func Set(path string, value any) Config { return Config{{Path: path, Value: value}} }

// root returns the first name of a path, without its module.
func root(path string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	name, _, _ = strings.Cut(name, "[")
	return schema.Fold(name[strings.Index(name, ":")+1:])
}

func owns(plugin sdk.Info, path string) bool {
	subtrees := plugin.Subtrees
	if len(subtrees) == 0 {
		subtrees = []string{plugin.Name}
	}
	return slices.ContainsFunc(subtrees, func(subtree string) bool { return root(subtree) == root(path) })
}

// fromTree returns a topology's configuration, which has the shape of weftd's file.
func fromTree(tree map[string]any) Config {
	var config Config
	for _, name := range slices.Sorted(maps.Keys(tree)) {
		config = append(config, Setting{Path: "/" + name, Value: tree[name]})
	}
	return config
}

func (n *Network) configureNodes() error {
	lowest := n.lowestIDs()
	for _, node := range n.Routers() {
		if n.options.Defaults != nil {
			node.config = n.options.Defaults(lowest[node.Index])
		}
		node.config = slices.Concat(node.config, fromTree(n.Topology.Config), fromTree(n.Topology.Nodes[node.Index].Config))
		if err := node.Configure(n.options.Config...); err != nil {
			return err
		}
	}
	return nil
}

// lowestIDs returns, for each node, the lowest id that it is connected to.
func (n *Network) lowestIDs() []sdk.NodeID {
	lowest := make([]sdk.NodeID, len(n.Nodes))
	done := make([]bool, len(n.Nodes))
	for _, first := range slices.SortedFunc(slices.Values(n.Nodes), func(a, b *Node) int { return int(a.ID) - int(b.ID) }) {
		for open := []*Node{first}; len(open) > 0; {
			node := open[0]
			if open = open[1:]; done[node.Index] {
				continue
			}
			lowest[node.Index], done[node.Index] = first.ID, true
			for peer := range node.Neighbors() {
				open = append(open, peer)
			}
		}
	}
	return lowest
}

// Configure adds to a node's configuration. If a protocol's schema or its own
// check refuses the result, nothing changes.
func (node *Node) Configure(settings ...Setting) error {
	for _, setting := range settings {
		if !node.expects(setting.Path) {
			return fmt.Errorf("%s is not a protocol's configuration, which lies under /%s", setting.Path, node.Plugin().Name)
		}
	}
	config := slices.Concat(node.config, settings)
	rendered := make([][]byte, len(node.instances))
	for i, attached := range node.instances {
		var err error
		if rendered[i], err = node.render(attached.plugin, config); err != nil {
			return err
		}
	}
	node.config = config
	for i, attached := range node.instances {
		if !bytes.Equal(attached.config, rendered[i]) && node.running() {
			node.network.disturb("configure %s: %s", node, rendered[i])
			node.deliver(attached, sdk.Configure{Config: rendered[i]})
		}
		attached.config = rendered[i]
	}
	node.work()
	return nil
}

func (node *Node) expects(path string) bool {
	return slices.ContainsFunc(node.instances, func(i *instance) bool { return owns(i.plugin.Info, path) }) ||
		slices.ContainsFunc(node.network.options.Others, func(other sdk.Info) bool { return owns(other, path) })
}

// render returns a plugin's part of a configuration, as the daemon would give it.
func (node *Node) render(plugin sdk.Plugin, config Config) ([]byte, error) {
	config = slices.DeleteFunc(slices.Clone(config), func(s Setting) bool { return !owns(plugin.Info, s.Path) })
	if len(config) == 0 {
		return []byte("{}"), nil
	}
	model, err := node.network.model(plugin.Info)
	if err != nil {
		return nil, err
	}
	rendered, err := encode(model, config)
	if err == nil && plugin.Validate != nil {
		err = plugin.Validate(rendered)
	}
	if err != nil {
		return nil, fmt.Errorf("configuration of node %s: %w", node, err)
	}
	return rendered, nil
}

func (n *Network) model(plugin sdk.Info) (*schema.Schema, error) {
	if n.models[plugin.Name] == nil {
		model, err := schema.Load(yang.Modules(), plugin.Modules)
		if err != nil {
			return nil, fmt.Errorf("the modules of %s: %w", plugin.Name, err)
		}
		n.models[plugin.Name] = model
	}
	return n.models[plugin.Name], nil
}

func encode(model *schema.Schema, config Config) ([]byte, error) {
	merger := data.Merger{Edit: data.NewEdit(model, nil), Loose: true}
	for _, setting := range config {
		path, err := model.Path(setting.Path)
		if err != nil {
			return nil, err
		}
		text, err := json.Marshal(setting.Value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", setting.Path, err)
		}
		document, err := data.ParseJSON(text)
		if err == nil {
			err = merger.Merge(path, document)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := data.Validate(model, nil, merger.Root()); err != nil {
		return nil, err
	}
	return data.Encoder{IETF: true, Secrets: true}.Encode(model.Root, merger.Root()), nil
}
