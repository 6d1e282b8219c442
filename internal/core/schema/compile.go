package schema

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"
)

// compiler copies what is needed out of goyang's tree, which is many times
// larger and is then left to the garbage collector.
type compiler struct {
	types   map[*yang.YangType]*Type
	entries map[*Node]*yang.Entry
	// typing holds the leaves being typed, to catch circular leafrefs.
	typing []*Node
	errs   []error
}

func (c *compiler) fail(node *Node, format string, args ...any) {
	c.errs = append(c.errs, fmt.Errorf("module %s: %s: %s", node.Module, node, fmt.Sprintf(format, args...)))
}

func (c *compiler) addChildren(parent *Node, holder *yang.Entry, within *Case) {
	for _, name := range slices.Sorted(maps.Keys(holder.Dir)) {
		switch entry := holder.Dir[name]; {
		case entry.IsChoice():
			c.addChoice(parent, entry, within)
		case entry.RPC == nil && (entry.Kind == yang.LeafEntry || entry.Kind == yang.DirectoryEntry):
			c.addNode(parent, entry, within)
		}
	}
}

func (c *compiler) addChoice(parent *Node, entry *yang.Entry, within *Case) {
	choice := &Choice{Name: entry.Name, Mandatory: entry.Mandatory.Value(), Within: within}
	choice.Default, _ = entry.SingleDefaultValue()
	for _, name := range slices.Sorted(maps.Keys(entry.Dir)) {
		c.addChildren(parent, entry.Dir[name], &Case{Name: name, Choice: choice})
	}
}

func (c *compiler) addNode(parent *Node, entry *yang.Entry, within *Case) {
	marked := func(name string) bool { return extension(entry.Exts, name) != nil }
	node := &Node{
		Name: entry.Name, Parent: parent, Case: within, Kind: kindOf(entry),
		Config:    !entry.ReadOnly(),
		Mandatory: entry.Mandatory.Value(),
		Presence:  len(entry.Extra["presence"]) > 0,
		Secret:    parent.Secret || marked("secret") || isSecretType(entry.Type),
		Sampled:   parent.Sampled || !parent.Atomic && (marked("sampled") || entry.IsContainer() && entry.Name == "counters"),
		Extension: parent.Extension || marked("extension"),
		Atomic:    parent.Atomic || marked("telemetry-atomic"),
	}
	var err error
	if node.Module, err = entry.InstantiatingModule(); err != nil {
		c.fail(node, "%v", err)
	}
	if bounds := entry.ListAttr; bounds != nil {
		node.Min, node.Max, node.OrderedByUser = bounds.MinElements, bounds.MaxElements, bounds.OrderedByUser
	}
	if other := parent.Child(node.Name); other != nil {
		c.fail(node, "module %s defines it too", other.Module)
		return
	}
	if c.entries == nil {
		c.entries = map[*Node]*yang.Entry{}
	}
	c.entries[node] = entry
	parent.Children = append(parent.Children, node)
	c.addChildren(node, entry, nil)
	if node.Kind == List {
		c.addListRules(node, entry)
	}
}

func kindOf(entry *yang.Entry) Kind {
	switch {
	case entry.IsLeaf():
		return Leaf
	case entry.IsLeafList():
		return LeafList
	case entry.IsList():
		return List
	}
	return Container
}

func (c *compiler) addListRules(list *Node, entry *yang.Entry) {
	for name := range strings.FieldsSeq(entry.Key) {
		key := list.Child(name)
		if key == nil || key.Kind != Leaf {
			c.fail(list, "key %s is not one of its leaves", name)
			return
		}
		list.Keys = append(list.Keys, key)
		for _, twin := range []*Node{key, list.Find("config/" + name), list.Find("state/" + name)} {
			if twin != nil && twin.Kind == Leaf {
				twin.Key = key
			}
		}
	}
	if len(list.Keys) == 0 {
		c.fail(list, "a list needs a key, as gNMI cannot address its entries otherwise")
	}
	if list.Parent.Atomic {
		c.fail(list, "a list within a telemetry-atomic node is not supported")
	}
	for _, unique := range entry.Node.(*yang.List).Unique {
		var leaves []*Node
		for name := range strings.FieldsSeq(unique.Name) {
			leaves = append(leaves, list.Find(name))
		}
		if slices.ContainsFunc(leaves, func(leaf *Node) bool { return leaf == nil || leaf.Kind != Leaf }) {
			c.fail(list, "unique %q names an unknown leaf", unique.Name)
		}
		list.Unique = append(list.Unique, leaves)
	}
}

// finish does what needs the whole tree.
func (c *compiler) finish(root *Node) {
	for node := range root.All() {
		arrange(node)
		if !node.IsLeaf() {
			continue
		}
		c.typeLeaf(node)
		if twin := node.Find("../../config/" + node.Name); node.Parent.Name == "state" && twin != nil && twin.Kind == node.Kind {
			node.Mirrors = twin
			node.Secret = node.Secret || twin.Secret
		}
	}
}

// arrange orders a node's children, and places it in its group.
func arrange(node *Node) {
	rank := func(child *Node) int {
		if at := slices.Index(node.Keys, child); at >= 0 {
			return at - len(node.Keys)
		}
		return int(max(child.Kind, LeafList))
	}
	slices.SortFunc(node.Children, func(a, b *Node) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Name, b.Name))
	})
	for index, child := range node.Children {
		child.Index = index
	}
	parent := node.Parent
	if parent == nil || node.Kind == List || node.Kind == Container && (parent.Parent == nil || node.Atomic && !parent.Atomic) {
		node.Group = node
		return
	}
	node.Group = parent.Group
	node.InGroup = strings.TrimPrefix(parent.InGroup+"/"+node.Name, "/")
}

func extension(statements []*yang.Statement, name string) *yang.Statement {
	for _, statement := range statements {
		if localName(statement.Keyword) == name {
			return statement
		}
	}
	return nil
}
