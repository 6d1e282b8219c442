package topology

import (
	"iter"

	"go.yaml.in/yaml/v3"
)

// JSON, GML and YAML are all read into YAML's tree, which knows its lines.

// budget bounds the size of a tree while it is built or walked.
type budget struct{ values int }

func (b *budget) spend(line, depth int) error {
	b.values++
	switch {
	case depth > MaxDepth:
		return errorAt(line, "%v", errTooDeep)
	case b.values > MaxValues:
		return errorAt(line, "%v", errTooManyValues)
	}
	return nil
}

const nullTag = "!!null"

func scalar(text string, line int) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Value: text, Line: line}
}

// entries yields the keys and values of a mapping, leaving out nulls.
func entries(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; mapping.Kind == yaml.MappingNode && i+1 < len(mapping.Content); i += 2 {
			key, value := mapping.Content[i], mapping.Content[i+1]
			if value.Tag != nullTag && !yield(key, value) {
				return
			}
		}
	}
}

// child returns the value of the first of the folded keys that a mapping has.
func child(mapping *yaml.Node, keys ...string) *yaml.Node {
	for _, want := range keys {
		for key, value := range entries(mapping) {
			if foldKey(key.Value) == want {
				return value
			}
		}
	}
	return nil
}

// childText is like child for a scalar, and empty when there is none.
func childText(mapping *yaml.Node, keys ...string) string {
	if value := child(mapping, keys...); value != nil {
		return cleanText(value.Value)
	}
	return ""
}

// flatten makes a record of a mapping's scalars, and after them those of the
// mappings in which formats keep their optional fields.
func flatten(mapping *yaml.Node) *record {
	r := &record{line: mapping.Line}
	r.addScalars(mapping)
	return r
}

func (r *record) addScalars(mapping *yaml.Node) {
	for key, value := range entries(mapping) {
		r.add(key.Value, value.Value, value.Line)
	}
	for key, value := range entries(mapping) {
		switch foldKey(key.Value) {
		case "properties", "location", "position", "graphics", "data", "attributes":
			r.addScalars(value)
		}
	}
}

// linkRecord reads a link given as a mapping, or as [source, target, cost].
func linkRecord(item *yaml.Node) (*record, error) {
	if item.Kind == yaml.MappingNode {
		return flatten(item), nil
	}
	keys := []string{"source", "target", "cost"}
	if len(item.Content) < 2 || len(item.Content) > len(keys) {
		return nil, errorAt(item.Line, "a link is a pair of nodes with an optional cost, or a mapping that names them")
	}
	r := &record{line: item.Line}
	for i, value := range item.Content {
		if value.Kind != yaml.ScalarNode {
			return nil, errorAt(value.Line, "a link's %s must be a single value", keys[i])
		}
		r.add(keys[i], value.Value, value.Line)
	}
	return r, nil
}

// nodeItems returns a mapping for each node of a list of names, a list of
// mappings, or a mapping by name. The name is put under nameKey.
func nodeItems(nodes *yaml.Node, nameKey string) ([]*yaml.Node, error) {
	named := func(name *yaml.Node, rest []*yaml.Node) *yaml.Node {
		content := append([]*yaml.Node{scalar(nameKey, name.Line), name}, rest...)
		return &yaml.Node{Kind: yaml.MappingNode, Line: name.Line, Content: content}
	}
	if nodes.Kind == yaml.ScalarNode {
		return nil, errorAt(nodes.Line, "nodes must be a list")
	}
	var items []*yaml.Node
	for i, item := range nodes.Content {
		switch {
		case nodes.Kind == yaml.MappingNode && i%2 == 0:
			fields := nodes.Content[i+1]
			if fields.Kind != yaml.MappingNode && fields.Tag != nullTag {
				return nil, errorAt(fields.Line, "what follows node %q must be a mapping", item.Value)
			}
			items = append(items, named(item, fields.Content))
		case nodes.Kind == yaml.MappingNode:
		case item.Kind == yaml.ScalarNode:
			items = append(items, named(item, nil))
		default:
			items = append(items, item)
		}
	}
	return items, nil
}
